#include "dataplane/runtime/clock.hpp"

#include <cstdlib>

namespace hoplax {

using namespace std::chrono_literals;

Clock::Clock(Source source) : source_(source), origin_(read(CLOCK_MONOTONIC)) {
    follow_wall_clock();
}

std::chrono::nanoseconds Clock::follow_wall_clock(const ClockError& error) {
    constexpr auto epoch = static_cast<std::uint64_t>(ShortNtp::from_1900_to_1970.count()) << 32;
    // The thread may be preempted between two readings, so the tightest of a few pairs is used.
    sched::Ticks uncertainty = sched::never;
    std::uint64_t to_ntp = 0;
    for (int attempt = 0; attempt < 5; ++attempt) {
        const sched::Ticks before = now().ticks;
        const std::uint64_t wall = fixed_point(CLOCK_REALTIME) + epoch;
        const sched::Ticks took = now().ticks - before;
        if (took < uncertainty) {
            uncertainty = took;
            to_ntp = wall - static_cast<std::uint64_t>(before + took / 2);
        }
    }
    to_ntp += static_cast<std::uint64_t>(
        router_tick_rate.ticks(error.after(router_tick_rate.time(now().ticks))));
    // Noise is left out, or it would reorder packets that have the same deadline.
    const auto step = static_cast<sched::Ticks>(to_ntp - to_ntp_);
    if (std::abs(step) <= uncertainty + router_tick_rate.ticks(10us)) {
        return 0ns;
    }
    to_ntp_ = to_ntp;
    return router_tick_rate.time(step);
}

}  // namespace hoplax
