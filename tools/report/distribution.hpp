#pragma once

#include <deque>
#include <map>
#include <optional>

#include "tools/report/delay_histogram.hpp"
#include "tools/report/percentile.hpp"

namespace hoplax {

/// In milliseconds.
struct Spread {
    double min = 0;
    double mean = 0;
    std::map<Percentile, double> at;
    double max = 0;
};

/// A view of measured times. `report` and the simulator keep each one, in nanoseconds, and `load`
/// keeps a histogram.
class MeasuredTimes {
public:
    MeasuredTimes() = default;
    explicit MeasuredTimes(const std::deque<std::int64_t>& samples);
    explicit MeasuredTimes(const DelayHistogram& histogram);

    bool empty() const { return count_ == 0; }
    std::uint64_t count() const { return count_; }
    /// Zero if it is empty.
    Duration least() const { return least_; }

    /// With a histogram, those in the bucket of the `limit` count all or not at all.
    std::uint64_t count_above(__int128_t limit_ns) const;
    std::uint64_t negatives() const { return least_.count() < 0 ? count_ - count_above(-1) : 0; }

private:
    friend class Distribution;

    const std::deque<std::int64_t>* samples_ = nullptr;
    const DelayHistogram* histogram_ = nullptr;
    std::uint64_t count_ = 0;
    Duration least_{};
};

/// The times of several flows together. All must have been kept in the same way.
class Distribution {
public:
    using Ranks = std::set<std::uint64_t>;

    /// Starts anew, with the memory that it has, and room for so many if they are kept singly.
    void reset(std::uint64_t expected);

    /// With `origin` taken off each.
    void add(const MeasuredTimes& times, Duration origin = {});

    /// None if it is empty. It also finds the `ranks`, for `at_rank`.
    std::optional<Spread> spread(const Percentiles& percentiles, Ranks ranks = {});

    /// In milliseconds. Ranks start at 1.
    double at_rank(std::uint64_t rank) const;

private:
    void add(const std::deque<std::int64_t>& samples, Duration origin);
    void add(const DelayHistogram& histogram, std::uint64_t count, Duration origin);

    std::vector<std::int64_t> samples_;
    std::map<Duration, std::uint64_t> buckets_;
    std::uint64_t expected_ = 0;
    std::uint64_t count_ = 0;
    __int128_t sum_ = 0;
    /// Of the histograms.
    Duration least_ = Duration::max();
    Duration most_ = Duration::min();
};

}  // namespace hoplax
