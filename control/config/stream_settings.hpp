#pragma once

#include <optional>

#include "text/units.hpp"

namespace hoplax {

/// The table [streams].
struct StreamSettings {
    /// Of the streams that this machine sends.
    Duration refresh = std::chrono::seconds(10);
    /// This machine accepts the streams that are sent to it.
    bool answers = true;
    std::size_t max_per_source = 1000;
    std::size_t max_per_port = 10'000;

    friend bool operator==(const StreamSettings&, const StreamSettings&) = default;
};

/// A rate, or a share of some other rate.
struct Portion {
    /// "64kbit" or "80%". Throws InputError.
    static Portion parse(std::string_view text);

    /// None for a share of nothing.
    std::optional<Rate> of(std::optional<Rate> whole) const;
    std::string text() const;

    std::optional<Rate> rate;
    double share = 1;
};

}  // namespace hoplax
