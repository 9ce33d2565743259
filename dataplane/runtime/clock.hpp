#pragma once

#include <atomic>
#include <chrono>
#include <ctime>

#include "dataplane/clock_error.hpp"
#include "dataplane/instant.hpp"

namespace hoplax {

/// The workers' clock. Reading it makes no system call.
///
/// It runs on CLOCK_MONOTONIC, which chrony and PTP slew along with the wall clock. The two part
/// only when the wall clock is stepped, so the distance between them is all that needs watching.
class Clock {
public:
    /// As clock_gettime, in whose place a test can put a simulated time.
    using Source = int (*)(clockid_t, timespec*);

    explicit Clock(Source source = clock_gettime);

    Instant now() const {
        const sched::Ticks ticks = read(CLOCK_MONOTONIC) - origin_;
        return {ticks, static_cast<std::uint64_t>(ticks) + to_ntp_.load(std::memory_order_relaxed)};
    }

    /// Takes up any step of the wall clock, and returns its size. The wall clock is read as if it
    /// had had the `error` since this was made.
    std::chrono::nanoseconds follow_wall_clock(const ClockError& error = {});

private:
    std::uint64_t fixed_point(clockid_t clock) const {
        timespec time{};
        source_(clock, &time);
        return static_cast<std::uint64_t>(time.tv_sec) << 32 |
               (static_cast<std::uint64_t>(time.tv_nsec) << 32) / 1'000'000'000;
    }

    sched::Ticks read(clockid_t clock) const {
        return static_cast<sched::Ticks>(fixed_point(clock));
    }

    Source source_;
    sched::Ticks origin_;
    std::atomic<std::uint64_t> to_ntp_{0};
};

}  // namespace hoplax
