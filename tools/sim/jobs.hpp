#pragma once

#include <algorithm>
#include <atomic>
#include <functional>
#include <future>
#include <vector>

namespace hoplax {

/// Calls `job` with each number below `count`, on up to so many threads. The caller's own thread
/// calls `meanwhile` a few times a second, and throws what a job has thrown.
inline void run_jobs(std::size_t count, std::size_t threads,
                     const std::function<void(std::size_t)>& job,
                     const std::function<void()>& meanwhile) {
    std::atomic<std::size_t> next = 0;
    const auto work = [&] {
        for (std::size_t number = 0; (number = next++) < count;) {
            job(number);
        }
    };
    std::vector<std::future<void>> workers(std::min(threads, count));
    std::ranges::generate(workers, [&] { return std::async(std::launch::async, work); });
    for (std::future<void>& worker : workers) {
        while (worker.wait_for(std::chrono::milliseconds(250)) != std::future_status::ready) {
            meanwhile();
        }
        worker.get();
    }
}

}  // namespace hoplax
