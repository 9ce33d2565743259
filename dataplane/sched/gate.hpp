#pragma once

#include "dataplane/counters.hpp"
#include "dataplane/indices.hpp"
#include "dataplane/sched/shaper.hpp"

namespace hoplax::sched {

/// All that a packet needs of a circuit in which it does not wait.
class alignas(64) Gate {
public:
    Gate(const Settings& settings, TickRate clock, CircuitId parent = 0)
        : shaper(settings, clock), state_(parent) {}

    CircuitId parent() const { return state_ % strict; }

    /// It has nothing that its shaper could send.
    bool is_idle() const { return (state_ & busy) == 0; }
    void set_idle(bool is_idle) { state_ = (state_ & ~busy) | (is_idle ? 0 : busy); }

    /// Even a packet that is on time must be shown to its rules, or pay its link delay.
    bool is_strict() const { return (state_ & strict) != 0; }
    void set_strict(bool is_strict) { state_ = (state_ & ~strict) | (is_strict ? strict : 0); }

    bool is_open(Ticks now) const { return is_idle() && shaper.is_ready(now); }

    /// The usual case, in the fewest tests: it is right under its port, and has no rule to ask.
    bool is_plainly_open(Ticks now) const { return state_ == 0 && shaper.is_surely_ready(now); }

    /// For a packet that finds it open. Returns its bytes on the wire.
    std::uint32_t charge_idle(std::uint32_t length, Ticks now) {
        const std::uint32_t bytes = shaper.wire_size(length);
        shaper.charge_idle(bytes, now);
        return bytes;
    }
    /// The same for one of its own leaf.
    void pass(std::uint32_t length, Ticks now) { count_sent(1, charge_idle(length, now)); }

    /// Of its own leaf. Any thread may read them.
    void count_sent(std::uint64_t packets, std::uint64_t wire_bytes) {
        tx_packets_ += packets;
        tx_bytes_ += wire_bytes;
    }
    std::uint64_t tx_packets() const { return tx_packets_.get(); }
    std::uint64_t tx_bytes() const { return tx_bytes_.get(); }

    [[no_unique_address]] Shaper shaper;

private:
    static constexpr std::uint32_t busy = 1U << 31;
    static constexpr std::uint32_t strict = 1U << 30;

    /// Those two bits, above its parent.
    std::uint32_t state_;
    Counter tx_packets_;
    Counter tx_bytes_;
};

static_assert(sizeof(Gate) == 64, "one cache line");

}  // namespace hoplax::sched
