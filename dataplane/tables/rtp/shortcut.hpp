#pragma once

#include "dataplane/tables/rtp/clock.hpp"

namespace hoplax::rtp {

/// A way round a Clock for the next packet of a steady stream: the same type and marker, the
/// next number, the timestamp one beat on, and a delay that is neither a new low nor a new peak.
/// Nor may it start a Plateau. That takes five comparisons in one cache line, and gives what the
/// Clock would.
class Shortcut {
public:
    /// If it returns false the packet is for `delay_of`, and so are all until that has had it.
    [[gnu::always_inline]] bool takes_usual(const std::uint8_t* header, ShortNtp now,
                                            std::uint32_t& delay) {
        if ((load_be32(header) & ~layout_bits) == next_word_) [[likely]] {
            const std::uint32_t timestamp = load_be32(header + RtpHeader::timestamp_at);
            const std::uint32_t above_low = now.bits() - low_.time_of(timestamp);
            if (timestamp - timestamp_ - least_advance_ <= leeway_ && above_low <= headroom_ &&
                (now - window_end_).count() < 0) [[likely]] {
                delay = above_low + least_delay_;
                if (record_.takes(delay)) [[likely]] {
                    ++next_word_;
                    timestamp_ = timestamp;
                    return true;
                }
            }
        }
        next_word_ |= layout_bits;
        return false;
    }

    /// Asks the `clock` that it stands for, and so learns what to expect next.
    std::optional<ShortNtp::Duration> delay_of(Clock& clock, const RtpHeader& packet,
                                               ShortNtp now) {
        if (is_steady_) {
            clock.skip_to(static_cast<std::uint16_t>(next_word_ - 1), timestamp_, record_);
        }
        const std::optional<ShortNtp::Duration> delay = clock.delay_of(packet, now);
        const std::optional<Clock::Steady> steady =
            delay ? clock.steady_after(packet) : std::nullopt;
        is_steady_ = steady.has_value();
        next_word_ = layout_bits;
        if (steady) {
            expect_after(packet, *steady);
        }
        return delay;
    }

private:
    /// Of the header's first word: padding, the extension and contributors. With these set,
    /// `next_word_` is that of no packet.
    static constexpr std::uint32_t layout_bits = 0x3f00'0000;

    void expect_after(const RtpHeader& packet, const Clock::Steady& steady) {
        std::array<std::uint8_t, RtpHeader::size> bytes{};
        packet.write(bytes.data());
        next_word_ = load_be32(bytes.data()) + 1;
        timestamp_ = packet.timestamp;
        least_advance_ = steady.advances.least;
        leeway_ = steady.advances.most - steady.advances.least;
        least_delay_ = steady.least_delay;
        headroom_ = steady.most_delay - steady.least_delay;
        window_end_ = steady.until;
        low_ = steady.low;
        record_ = steady.record;
    }

    std::uint32_t next_word_ = layout_bits;
    std::uint32_t timestamp_ = 0;
    std::uint32_t least_advance_ = 0;
    std::uint32_t leeway_ = 0;
    std::uint32_t least_delay_ = 0;
    std::uint32_t headroom_ = 0;
    ShortNtp window_end_;
    Plateau::Record record_;
    bool is_steady_ = false;
    LeastTransit::Line low_;
};

}  // namespace hoplax::rtp
