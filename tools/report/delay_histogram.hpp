#pragma once

#include <vector>

#include "dataplane/time_histogram.hpp"
#include "text/units.hpp"

namespace hoplax {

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

    /// Calls `visit` with the middle and the count of each bucket that has any.
    template <class Visit>
    void for_each(Visit visit) const {
        for (const auto& [sign, counts] : {std::pair(-1, &negative_), {1, &positive_}}) {
            for (std::size_t bucket = 0; bucket < counts->size(); ++bucket) {
                if (const std::uint64_t count = (*counts)[bucket]; count != 0) {
                    const std::int64_t bottom = bucket == 0 ? 0 : Buckets::top_of(bucket - 1) + 1;
                    const Duration middle(sign * std::midpoint(bottom, Buckets::top_of(bucket)));
                    visit(std::clamp(middle, least_, most_), count);
                }
            }
        }
    }

    Duration least() const { return least_; }
    Duration most() const { return most_; }
    /// In nanoseconds.
    __int128_t sum() const { return sum_; }

private:
    std::vector<std::uint64_t> positive_;
    /// By their size.
    std::vector<std::uint64_t> negative_;
    Duration least_ = Duration::max();
    Duration most_ = Duration::min();
    __int128_t sum_ = 0;
};

}  // namespace hoplax
