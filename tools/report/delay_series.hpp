#pragma once

#include <algorithm>
#include <cstdint>
#include <limits>
#include <vector>

#include "ipopt/short_ntp.hpp"
#include "text/units.hpp"

namespace hoplax {

/// Delay over time, in a bounded number of equal intervals, which widen as the run grows.
class DelaySeries {
public:
    struct Interval {
        std::uint64_t packets = 0;
        /// In nanoseconds.
        double sum = 0;
        std::int64_t max = std::numeric_limits<std::int64_t>::min();
    };

    void add(WallTime sent, Duration delay) {
        add(sent.time_since_epoch().count(),
            {1, static_cast<double>(delay.count()), delay.count()});
    }

    void add(const DelaySeries& other) {
        while (shift_ < other.shift_) {
            widen();
        }
        other.for_each(
            [this](std::int64_t start, const Interval& interval) { add(start, interval); });
    }

    /// Calls `visit` with the start, in nanoseconds, of each interval that has packets.
    template <class Visit>
    void for_each(Visit visit) const {
        for (std::size_t i = 0; i < intervals_.size(); ++i) {
            if (intervals_[i].packets != 0) {
                visit((first_ + static_cast<std::int64_t>(i)) << shift_, intervals_[i]);
            }
        }
    }

private:
    static constexpr std::int64_t max_intervals = 256;

    void add(std::int64_t time, const Interval& more) {
        if (static_cast<std::uint64_t>((time >> shift_) - first_) >= intervals_.size()) {
            make_room(time);
        }
        Interval& interval = intervals_[static_cast<std::size_t>((time >> shift_) - first_)];
        interval = {interval.packets + more.packets, interval.sum + more.sum,
                    std::max(interval.max, more.max)};
    }

    void make_room(std::int64_t time) {
        first_ = intervals_.empty() ? time >> shift_ : first_;
        while (std::max(first_ + std::ssize(intervals_), (time >> shift_) + 1) -
                   std::min(first_, time >> shift_) >
               max_intervals) {
            widen();
        }
        const std::int64_t index = time >> shift_;
        intervals_.insert(intervals_.begin(), std::max<std::int64_t>(first_ - index, 0), {});
        first_ = std::min(first_, index);
        intervals_.resize(
            std::max(intervals_.size(), static_cast<std::size_t>(index - first_ + 1)));
    }

    void widen() {
        DelaySeries wider;
        wider.shift_ = shift_ + 1;
        wider.add(*this);
        *this = std::move(wider);
    }

    /// An interval is 2^shift nanoseconds.
    int shift_ = 24;
    std::int64_t first_ = 0;
    std::vector<Interval> intervals_;
};

}  // namespace hoplax
