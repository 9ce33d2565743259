#pragma once

#include <algorithm>
#include <chrono>
#include <ctime>

namespace hoplax::kernel {

/// Spaces out the readings of something that Linux does not announce, so that they take 0.2% of a
/// core however much there is to read. One that is quick is due whenever it is asked for.
class PollPacer {
public:
    bool is_due() const { return std::chrono::steady_clock::now() >= next_; }

    /// Returns what `read` does.
    template <class Read>
    auto timed(Read read) {
        constexpr std::chrono::nanoseconds longest_pause = std::chrono::seconds(5);
        const auto before = thread_time();
        auto result = read();
        next_ = std::chrono::steady_clock::now() +
                std::min(500 * (thread_time() - before), longest_pause);
        return result;
    }

private:
    static std::chrono::nanoseconds thread_time() {
        timespec now{};
        clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
        return std::chrono::seconds(now.tv_sec) + std::chrono::nanoseconds(now.tv_nsec);
    }

    std::chrono::steady_clock::time_point next_;
};

}  // namespace hoplax::kernel
