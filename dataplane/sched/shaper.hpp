#pragma once

#include <algorithm>
#include <bit>
#include <cstdint>
#include <optional>
#include <utility>

#include "dataplane/sched/settings.hpp"
#include "dataplane/sched/ticks.hpp"

namespace hoplax::sched {

/// A packet of the usual MTU, on Ethernet's wire.
inline constexpr std::uint32_t full_frame = 1538;

/// What a link adds to each packet.
class Framing {
public:
    explicit Framing(const Settings& settings)
        : overhead_(static_cast<std::uint16_t>(settings.overhead)),
          min_frame_(static_cast<std::uint16_t>(settings.min_frame)) {}

    /// The bytes that a packet of this IP length takes on the wire.
    std::uint32_t wire_size(std::uint32_t length) const {
        return std::max<std::uint32_t>(length + overhead_, min_frame_);
    }

    friend bool operator==(Framing a, Framing b) {
        return std::bit_cast<std::uint32_t>(a) == std::bit_cast<std::uint32_t>(b);
    }

private:
    std::uint16_t overhead_;
    std::uint16_t min_frame_;
};

/// Keeps the time at which a link of some rate would be free again.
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
          framing_(settings),
          catch_up_(up_to_a_second(clock.ticks(settings.catch_up))),
          lead_(up_to_a_second(clock.ticks(settings.lead))) {}

    /// The packet that was sent last is still on the link, unless that now takes no time.
    void change(const Settings& settings, TickRate clock) {
        const Wide free_at = std::exchange(*this, Shaper(settings, clock)).free_at_;
        free_at_ = is_unlimited() ? free_at_ : free_at;
    }

    Ticks catch_up() const { return catch_up_; }
    Framing framing() const { return framing_; }
    std::uint32_t wire_size(std::uint32_t length) const { return framing_.wire_size(length); }

    /// The link had nothing to send until `now`. Idle time earns no credit.
    void idle_until(Ticks now) {
        if (static_cast<Ticks>(free_at_ >> 64) < now) {
            free_at_ = widen(now);
        }
    }

    void set_free_at(Ticks time) { free_at_ = widen(time); }

    /// Packets have been waiting, but the caller may have come late: it keeps `catch_up` of the
    /// time that it missed.
    void resume(Ticks now) { idle_until(now - catch_up_); }

    /// The same for a circuit, which its parents hold up too: it keeps the time of a frame more.
    /// Where it is served late on purpose, it keeps at `least` that much.
    void resume_circuit(Ticks now, Ticks least) {
        idle_until(now - std::max<Ticks>(catch_up_, least) - time_for(full_frame));
    }

    /// Whether it has any `room`.
    bool is_ready(Ticks now) const { return free_at() <= now + lead_; }

    /// The same, but for the last tick.
    bool is_surely_ready(Ticks now) const {
        return static_cast<Ticks>(free_at_ >> 64) < now + lead_;
    }

    /// A packet may start for as long as fewer bytes than this have gone before it. It gives the
    /// `most` at most.
    std::uint64_t room(Ticks now, std::uint64_t most = plenty) const {
        most = std::min(most, plenty);
        const Wide ahead = widen(now + lead_) - free_at_;
        if (per_byte_ * most <= ahead) {
            return most;
        }
        if (ahead < per_byte_) {
            return ahead < 0 ? 0 : 1;
        }
        // An estimate that is then put right costs less than a division of 128 bits.
        auto bytes = static_cast<std::uint64_t>(
            static_cast<std::int64_t>(roughly(ahead) / roughly(per_byte_) * (1 - 1e-12)));
        while (per_byte_ * ++bytes <= ahead) {
        }
        return bytes;
    }

    void charge(std::uint64_t wire_bytes) { free_at_ += per_byte_ * wire_bytes; }

    /// The same after `idle_until(now)`, in one write.
    void charge_idle(std::uint64_t wire_bytes, Ticks now) {
        const bool is_free = static_cast<Ticks>(free_at_ >> 64) < now;
        free_at_ = (is_free ? widen(now) : free_at_) + per_byte_ * wire_bytes;
    }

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
    Ticks free_at() const {
        return static_cast<Ticks>(free_at_ >> 64) +
               (static_cast<std::uint64_t>(free_at_) != 0 ? 1 : 0);
    }

    /// There is `room` before this. Waiting until half of the lead is used up makes for bursts.
    Ticks next_release() const { return free_at() - lead_ / 2; }

    bool is_unlimited() const { return per_byte_ == 0; }

private:
    static constexpr Wide widen(Ticks ticks) { return Wide{ticks} << 64; }

    static constexpr std::uint32_t up_to_a_second(Ticks ticks) {
        return static_cast<std::uint32_t>(std::min<Ticks>(ticks, ~0U));
    }

    /// In ticks.
    static double roughly(Wide time) {
        return static_cast<double>(static_cast<Ticks>(time >> 64)) +
               static_cast<double>(static_cast<Ticks>(static_cast<std::uint64_t>(time) >> 1)) *
                   0x1p-63;
    }

    // It is small, so that a circuit's Gate fits a cache line.
    Wide per_byte_;
    Wide free_at_ = widen(-never / 2);
    Framing framing_;
    std::uint32_t catch_up_;
    std::uint32_t lead_;
};

}  // namespace hoplax::sched
