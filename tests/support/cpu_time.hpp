#pragma once

#include <ctime>
#include <thread>

#include "os/error.hpp"
#include "text/units.hpp"

namespace hoplax::test {

/// What all of a process's threads take in the next `time`. A busy machine does not add to it.
inline double share_of_a_core(int pid, Duration time) {
    clockid_t clock{};
    check(clock_getcpuclockid(pid, &clock) == 0 ? 0 : -1, "read the time of process {}", pid);
    const auto used = [clock] {
        timespec now{};
        clock_gettime(clock, &now);
        return std::chrono::seconds(now.tv_sec) + Duration(now.tv_nsec);
    };
    const Duration before = used();
    const auto start = std::chrono::steady_clock::now();
    std::this_thread::sleep_for(time);
    return in_seconds(used() - before) / in_seconds(std::chrono::steady_clock::now() - start);
}

}  // namespace hoplax::test
