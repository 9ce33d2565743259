#pragma once

#include <algorithm>
#include <cstdint>
#include <optional>

#include "dataplane/sched/settings.hpp"
#include "dataplane/sched/ticks.hpp"

namespace hoplax::sched {

/// Keeps the time at which a link of the port's rate would be free again.
///
/// That time has 64 bits of fraction, so rounding never adds up, and there is no count of bytes
/// or tokens that could overflow.
class Shaper {
public:
    Shaper(const Settings& settings, TickRate clock)
        : per_byte_(settings.rate ? widen(8 * clock.per_second) / settings.rate->bits_per_second
                                  : 0),
          bytes_per_tick_(settings.rate ? static_cast<double>(settings.rate->bits_per_second) / 8 /
                                              static_cast<double>(clock.per_second)
                                        : 1e12),
          overhead_(settings.overhead),
          min_frame_(settings.min_frame),
          catch_up_(clock.ticks(settings.catch_up)),
          lead_(clock.ticks(settings.lead)) {}

    /// The packet that `former` sent last is still on the link.
    void continue_from(const Shaper& former) { free_at_ = former.free_at_; }

    /// The bytes that a packet of this IP length takes on the wire.
    std::uint32_t wire_size(std::uint32_t length) const {
        return std::max(length + overhead_, min_frame_);
    }

    /// The link had nothing to send until `now`. Idle time earns no credit.
    void idle_until(Ticks now) { free_at_ = std::max(free_at_, widen(now)); }

    /// Packets have been waiting, but the caller may have come late: it keeps `catch_up` of the
    /// time that it missed.
    void resume(Ticks now) { idle_until(now - catch_up_); }

    bool ready(Ticks now) const { return free_at_ <= widen(now + lead_); }

    /// Whether `ready` will still hold after these bytes.
    bool has_room_for(std::uint64_t wire_bytes, Ticks now) const {
        return free_at_ + per_byte_ * wire_bytes <= widen(now + lead_);
    }

    /// How many bytes `ready` is sure to hold for, so that a burst needs no test for each packet.
    std::uint64_t sure_room(Ticks now) const {
        constexpr double plenty = 1e12;
        const auto ahead = static_cast<double>(now - next_release());
        return static_cast<std::uint64_t>(
            std::clamp(ahead * bytes_per_tick_ * (1 - 1e-9), 0.0, plenty));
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

    /// The first tick at which `ready` holds.
    Ticks next_release() const {
        return static_cast<Ticks>((free_at_ + widen(1) - 1) >> 64) - lead_;
    }

private:
    static constexpr Wide widen(Ticks ticks) { return Wide{ticks} << 64; }

    Wide per_byte_;
    double bytes_per_tick_;
    Wide free_at_ = widen(-never / 2);
    std::uint32_t overhead_;
    std::uint32_t min_frame_;
    Ticks catch_up_;
    Ticks lead_;
};

}  // namespace hoplax::sched
