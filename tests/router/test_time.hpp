#pragma once

#include <optional>

#include "os/timespec.hpp"

namespace hoplax::test {

/// The machine's clocks, until a test stops them and moves them itself. Change it only while no
/// other thread reads it.
class TestTime {
public:
    using Duration = std::chrono::nanoseconds;

    /// As clock_gettime.
    int read(clockid_t clock, timespec* time) const {
        const bool is_wall = clock == CLOCK_REALTIME;
        *time = to_timespec(stopped_at_ ? *stopped_at_ + (is_wall ? to_wall_ : Duration())
                                        : real(clock) + (is_wall ? Duration() : gained_));
        return 0;
    }

    bool is_stopped() const { return stopped_at_.has_value(); }

    void stop() {
        stopped_at_ = real(CLOCK_MONOTONIC) + gained_;
        to_wall_ = real(CLOCK_REALTIME) - *stopped_at_;
    }

    void advance(Duration time) { stopped_at_.value() += time; }

    /// The monotonic clock goes on from where it stands, and the wall clock is right again.
    void resume() {
        gained_ = stopped_at_.value() - real(CLOCK_MONOTONIC);
        stopped_at_.reset();
    }

private:
    static Duration real(clockid_t clock) {
        timespec time{};
        clock_gettime(clock, &time);
        return from_timespec(time);
    }

    std::optional<Duration> stopped_at_;
    Duration to_wall_{};
    Duration gained_{};
};

}  // namespace hoplax::test
