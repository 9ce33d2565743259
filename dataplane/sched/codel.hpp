#pragma once

#include <cstdint>

#include "dataplane/packet.hpp"
#include "dataplane/sched/settings.hpp"

namespace hoplax::sched {

/// Controlled Delay (RFC 8289), as a verdict on each packet that reaches the head of a queue. One
/// serves any number of queues, each of which keeps a State.
class Codel {
public:
    struct State {
        Ticks standing_from = never;
        Ticks next_drop = 0;
        std::uint32_t drops = 0;
        std::uint32_t drops_at_start : 31 = 0;
        bool is_dropping : 1 = false;
    };

    Codel(const Settings& settings, TickRate clock);

    /// The settings' `codel_target`, or else 5 ms, as far as their link allows.
    static std::chrono::nanoseconds target_for(const Settings& settings);
    Ticks target() const { return target_; }
    Ticks interval() const { return interval_; }

    /// Whether to drop or mark it. `bytes_behind` is what the queue holds without this packet.
    bool signals(State& state, Ticks waited, std::uint64_t bytes_behind, Ticks now) const {
        // On a slow link one packet alone outlasts the target, and dropping it would idle the link.
        constexpr std::uint64_t one_full_packet = 1500;
        if (waited < target_ || bytes_behind <= one_full_packet) {
            state.standing_from = never;
            state.is_dropping = false;
            return false;
        }
        return signals_above_target(state, now);
    }

    /// For a packet that it `signals` on. Returns false if that must be dropped instead.
    bool mark(Packet& packet) const {
        const bool can = marks_ && packet.takes_ecn();
        packet.actions |= Actions(Action::mark_congestion).only_if(can);
        return can;
    }

private:
    bool signals_above_target(State& state, Ticks now) const;
    Ticks drop_spacing(const State& state) const;

    Ticks target_;
    Ticks interval_ : 63;
    bool marks_ : 1;
};

}  // namespace hoplax::sched
