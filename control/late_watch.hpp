#pragma once

#include <chrono>
#include <cstdint>
#include <deque>
#include <optional>

namespace hoplax {

/// Tells from a port's counters whether it is sending a large share of its deadline packets late.
class LateWatch {
public:
    using Clock = std::chrono::steady_clock;

    static constexpr std::chrono::seconds window{10};
    static constexpr std::uint64_t least_percent = 5;
    /// So that a few stragglers on a quiet port raise no alarm.
    static constexpr std::uint64_t least_packets = 50;
    /// So that a load near the threshold does not fill the log.
    static constexpr std::chrono::seconds memory{30};

    /// Of the deadline class, since the router started.
    struct Reading {
        Clock::time_point time;
        std::uint64_t sent = 0;
        std::uint64_t late = 0;
    };

    /// Call it every few seconds. Returns whether the warning stands.
    bool note(const Reading& now) {
        readings_.push_back(now);
        // The last one that is a whole window old stays, however long the caller was held up.
        while (readings_.size() > 1 && now.time - readings_[1].time >= window) {
            readings_.pop_front();
        }
        const std::uint64_t late = now.late - readings_.front().late;
        const std::uint64_t sent = now.sent - readings_.front().sent;
        if (late >= least_packets && 100 * late >= least_percent * sent) {
            last_alarm_ = now.time;
        }
        return last_alarm_ && now.time - *last_alarm_ < memory;
    }

private:
    std::deque<Reading> readings_;
    std::optional<Clock::time_point> last_alarm_;
};

}  // namespace hoplax
