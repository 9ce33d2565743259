#pragma once

#include <algorithm>
#include <optional>

namespace hoplax {

/// Finds the greatest value that passes a trial, to within 1%, as in RFC 2544 (section 26.1). It
/// doubles the first until one fails, and then halves the gap. It runs no trial itself.
class Bisection {
public:
    constexpr Bisection(double first, double least, double most)
        : bad_(first), least_(least), most_(most) {}

    /// What to try. None once it is done.
    constexpr std::optional<double> next() const {
        if (!has_failed_) {
            return good_ < most_ ? std::optional(bad_) : std::nullopt;
        }
        return bad_ - good_ > bad_ / 100 && bad_ > least_ ? std::optional((good_ + bad_) / 2)
                                                          : std::nullopt;
    }

    /// How the trial of `next` went.
    constexpr void note(bool passed) {
        (passed ? good_ : bad_) = next().value();
        has_failed_ |= !passed;
        bad_ = has_failed_ ? bad_ : std::min(2 * good_, most_);
    }

    /// Zero if none has passed.
    constexpr double best() const { return good_; }

private:
    double good_ = 0;
    double bad_;
    double least_;
    double most_;
    bool has_failed_ = false;
};

}  // namespace hoplax
