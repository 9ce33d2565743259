#pragma once

#include <cstdint>

namespace hoplax::rtp {

/// Tells loss, reordering and duplicates from a step in a source's sequence numbers.
class Sequence {
public:
    enum class Place : std::uint8_t {
        next,
        after_gap,
        /// It fills a gap.
        overtaken,
        /// It has the highest number again.
        repeated,
        /// An older duplicate, or the first after a step.
        stray,
        /// It follows a stray one (RFC 3550, appendix A.1), or is far ahead.
        stepped,
    };

    Sequence() = default;
    explicit Sequence(std::uint16_t first) : highest_(first), stray_(first) {}

    Place take(std::uint16_t number) {
        const auto ahead = static_cast<std::int16_t>(number - highest_);
        if (ahead == 1) [[likely]] {
            highest_ = number;
            return Place::next;
        }
        if (ahead == 0) {
            return Place::repeated;
        }
        if (ahead > 0 && ahead <= longest_gap) {
            note_gap(number, ahead - 1);
            return Place::after_gap;
        }
        if (const auto back = static_cast<std::uint16_t>(gap_end_ - 1 - number);
            back < remembered && (missing_ >> back & 1) != 0) {
            missing_ &= ~(1U << back);
            return Place::overtaken;
        }
        if (ahead > 0 || number == static_cast<std::uint16_t>(stray_ + 1)) {
            *this = Sequence(number);
            return Place::stepped;
        }
        stray_ = number;
        return Place::stray;
    }

    bool is_highest(std::uint16_t number) const { return number == highest_; }

    /// All before it have come in turn.
    void skip_to(std::uint16_t number) { highest_ = number; }

    /// What is missing now belongs to a timeline that has ended.
    void forget_gaps() { missing_ = 0; }

private:
    static constexpr int longest_gap = 100;
    static constexpr int remembered = 32;

    void note_gap(std::uint16_t number, int lost) {
        const auto moved = static_cast<std::uint16_t>(number - gap_end_);
        missing_ = (moved < remembered ? missing_ << moved : 0) |
                   (lost < remembered ? (1U << lost) - 1 : ~0U);
        gap_end_ = highest_ = number;
    }

    /// A bit for each number before `gap_end_`.
    std::uint32_t missing_ = 0;
    std::uint16_t highest_ = 0;
    std::uint16_t gap_end_ = 0;
    std::uint16_t stray_ = 0;
};

}  // namespace hoplax::rtp
