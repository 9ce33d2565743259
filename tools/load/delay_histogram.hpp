#pragma once

#include <vector>

#include "dataplane/time_histogram.hpp"
#include "tools/report/summary.hpp"

namespace hoplax::loadgen {

/// Times of either sign, in at most 120 kB. The least, the mean and the greatest are exact.
class DelayHistogram {
public:
    using Buckets = OctaveBuckets<7>;

    /// Of a percentile, as a share of it: half the width of a bucket.
    static constexpr double error = 0.5 / (1 << Buckets::fine_bits);

    void add(Duration time) {
        const std::int64_t value = time.count();
        std::vector<std::uint64_t>& counts = value < 0 ? negative_ : positive_;
        const std::size_t bucket = Buckets::of(std::abs(value));
        if (bucket >= counts.size()) [[unlikely]] {
            counts.resize(bucket + 1);
        }
        ++counts[bucket];
        least_ = std::min(least_, time);
        most_ = std::max(most_, time);
        sum_ += value;
    }

    Duration least() const { return least_; }
    std::uint64_t negatives() const;

private:
    friend class Distribution;

    std::vector<std::uint64_t> positive_;
    /// By their size.
    std::vector<std::uint64_t> negative_;
    Duration least_ = Duration::max();
    Duration most_ = Duration::min();
    __int128_t sum_ = 0;
};

/// The times of several histograms together.
class Distribution {
public:
    /// With `origin` taken off each.
    void add(const DelayHistogram& histogram, Duration origin = {});

    std::uint64_t count() const { return count_; }

    /// In milliseconds. Ranks start at 1.
    double at_rank(std::uint64_t rank) const;

    /// None if it is empty.
    std::optional<Spread> spread(const Percentiles& percentiles) const;

private:
    std::map<Duration, std::uint64_t> counts_;
    std::uint64_t count_ = 0;
    Duration least_ = Duration::max();
    Duration most_ = Duration::min();
    __int128_t sum_ = 0;
};

}  // namespace hoplax::loadgen
