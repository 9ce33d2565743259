#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <cstdint>
#include <numeric>

namespace hoplax {

/// Buckets for times of any size, with 2^FineBits of them to the octave.
template <int FineBits>
struct OctaveBuckets {
    static constexpr int fine_bits = FineBits;
    static constexpr std::size_t count = (64 - fine_bits) << fine_bits;

    /// A negative time counts as none.
    static constexpr std::size_t of(std::int64_t time) {
        const auto value = static_cast<std::uint64_t>(std::max<std::int64_t>(time, 0));
        // With a bit that is always set, since a test for zero would be mispredicted.
        const auto shift =
            static_cast<int>(std::bit_width(value | 1U << fine_bits)) - fine_bits - 1;
        return (static_cast<std::size_t>(shift) << fine_bits) + (value >> shift);
    }

    /// The greatest time in a bucket.
    static constexpr std::int64_t top_of(std::size_t bucket) {
        const std::size_t shift = std::max<std::size_t>(bucket >> fine_bits, 1) - 1;
        return static_cast<std::int64_t>(((bucket - (shift << fine_bits) + 1) << shift) - 1);
    }
};

using TimeBuckets = OctaveBuckets<3>;

/// Percentiles in fixed memory. They are never too low, and at most an eighth too high.
struct TimeHistogram {
    std::array<std::uint64_t, TimeBuckets::count> counts{};

    void add(std::int64_t time) { ++counts[TimeBuckets::of(time)]; }

    std::uint64_t total() const {
        return std::accumulate(counts.begin(), counts.end(), std::uint64_t{0});
    }

    /// With each time taken for the middle of its bucket.
    double approximate_sum() const {
        double sum = 0;
        for (std::size_t bucket = 1; bucket < counts.size(); ++bucket) {
            const double ends = static_cast<double>(TimeBuckets::top_of(bucket - 1)) +
                                static_cast<double>(TimeBuckets::top_of(bucket));
            sum += static_cast<double>(counts[bucket]) * ends / 2;
        }
        return sum;
    }

    std::int64_t percentile(double fraction) const {
        const auto rank =
            static_cast<std::uint64_t>(std::ceil(fraction * static_cast<double>(total())));
        std::size_t bucket = 0;
        for (std::uint64_t below = counts[0]; below < rank;) {
            below += counts[++bucket];
        }
        return TimeBuckets::top_of(bucket);
    }
};

}  // namespace hoplax
