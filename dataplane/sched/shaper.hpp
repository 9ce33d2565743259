#pragma once

#include <algorithm>
#include <cstdint>
#include <optional>
#include <utility>

#include "dataplane/sched/settings.hpp"
#include "dataplane/sched/ticks.hpp"

namespace hoplax::sched {

/// What a link adds to each packet.
class Framing {
public:
    explicit Framing(const Settings& settings)
        : overhead_(settings.overhead), min_frame_(settings.min_frame) {}

    /// The bytes that a packet of this IP length takes on the wire.
    std::uint32_t wire_size(std::uint32_t length) const {
        return std::max(length + overhead_, min_frame_);
    }

private:
    std::uint32_t overhead_;
    std::uint32_t min_frame_;
};

/// Keeps the time at which a link of the port's rate would be free again.
///
/// That time has 64 bits of fraction, so rounding never adds up, and there is no count of bytes
/// or tokens that could overflow.
class Shaper {
public:
    /// More bytes than any burst has.
    static constexpr std::uint64_t plenty = 1 << 23;

    Shaper(const Settings& settings, TickRate clock)
        : per_byte_(settings.rate ? widen(8 * clock.per_second) / settings.rate->bits_per_second
                                  : 0),
          bytes_per_tick_(settings.rate ? static_cast<double>(settings.rate->bits_per_second) / 8 /
                                              static_cast<double>(clock.per_second)
                                        : 0),
          framing_(settings),
          catch_up_(clock.ticks(settings.catch_up)),
          lead_(clock.ticks(settings.lead)) {}

    /// The packet that was sent last is still on the link, unless that now takes no time.
    void change(const Settings& settings, TickRate clock) {
        const Wide free_at = std::exchange(*this, Shaper(settings, clock)).free_at_;
        free_at_ = is_unlimited() ? free_at_ : free_at;
    }

    std::uint32_t wire_size(std::uint32_t length) const { return framing_.wire_size(length); }

    /// The link had nothing to send until `now`. Idle time earns no credit.
    void idle_until(Ticks now) {
        if (static_cast<Ticks>(free_at_ >> 64) < now) {
            free_at_ = widen(now);
        }
    }

    /// Packets have been waiting, but the caller may have come late: it keeps `catch_up` of the
    /// time that it missed.
    void resume(Ticks now) { idle_until(now - catch_up_); }

    /// A packet may start for as long as fewer bytes than this have gone before it.
    std::uint64_t room(Ticks now) const {
        const Wide ahead = widen(now + lead_) - free_at_;
        if (ahead < per_byte_) {
            return ahead < 0 ? 0 : 1;
        }
        if (per_byte_ * plenty <= ahead) {
            return plenty;
        }
        // An estimate that is then put right costs less than a division of 128 bits.
        const double ticks = static_cast<double>(static_cast<Ticks>(ahead >> 64)) +
                             static_cast<double>(static_cast<std::uint32_t>(ahead >> 32)) * 0x1p-32;
        auto bytes = static_cast<std::uint64_t>(
            static_cast<std::int64_t>(ticks * bytes_per_tick_ * (1 - 1e-12)));
        while (per_byte_ * ++bytes <= ahead) {
        }
        return bytes;
    }

    void charge(std::uint64_t wire_bytes) { free_at_ += per_byte_ * wire_bytes; }

    /// Rounded down.
    Ticks time_for(std::uint64_t wire_bytes) const {
        return static_cast<Ticks>(per_byte_ * wire_bytes >> 64);
    }

    /// Until the link has finished what it is sending, and has sent so much more.
    Ticks time_to_clear(std::uint64_t wire_bytes, Ticks now) const {
        return static_cast<Ticks>(
            (std::max<Wide>(free_at_ - widen(now), 0) + per_byte_ * wire_bytes) >> 64);
    }

    /// Rounded up.
    Ticks free_at() const { return static_cast<Ticks>((free_at_ + widen(1) - 1) >> 64); }

    /// There is `room` before this. Waiting until half of the lead is used up makes for bursts.
    Ticks next_release() const { return free_at() - lead_ / 2; }

    bool is_unlimited() const { return per_byte_ == 0; }

private:
    static constexpr Wide widen(Ticks ticks) { return Wide{ticks} << 64; }

    Wide per_byte_;
    double bytes_per_tick_;
    Wide free_at_ = widen(-never / 2);
    Framing framing_;
    Ticks catch_up_;
    Ticks lead_;
};

}  // namespace hoplax::sched
