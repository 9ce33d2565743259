#include "tools/load/delay_histogram.hpp"

namespace hoplax::loadgen {

std::uint64_t DelayHistogram::negatives() const {
    return std::accumulate(negative_.begin(), negative_.end(), std::uint64_t{0});
}

void Distribution::add(const DelayHistogram& histogram, Duration origin) {
    using Buckets = DelayHistogram::Buckets;
    const std::uint64_t before = count_;
    for (const auto& [sign, counts] :
         {std::pair(-1, &histogram.negative_), {1, &histogram.positive_}}) {
        for (std::size_t bucket = 0; bucket < counts->size(); ++bucket) {
            if (const std::uint64_t count = (*counts)[bucket]; count != 0) {
                const std::int64_t bottom = bucket == 0 ? 0 : Buckets::top_of(bucket - 1) + 1;
                const Duration middle(sign * std::midpoint(bottom, Buckets::top_of(bucket)));
                counts_[std::clamp(middle, histogram.least_, histogram.most_) - origin] += count;
                count_ += count;
            }
        }
    }
    if (count_ != before) {
        least_ = std::min(least_, histogram.least_ - origin);
        most_ = std::max(most_, histogram.most_ - origin);
        sum_ += histogram.sum_ - __int128_t{origin.count()} * (count_ - before);
    }
}

double Distribution::at_rank(std::uint64_t rank) const {
    auto next = counts_.begin();
    for (std::uint64_t below = next->second; below < rank; below += next->second) {
        ++next;
    }
    return in_milliseconds(rank == count_ ? most_ : next->first);
}

std::optional<Spread> Distribution::spread(const Percentiles& percentiles) const {
    if (count_ == 0) {
        return std::nullopt;
    }
    Spread spread{in_milliseconds(least_),
                  static_cast<double>(sum_) / static_cast<double>(count_) / 1e6,
                  {},
                  in_milliseconds(most_)};
    for (const Percentile percentile : percentiles) {
        spread.at[percentile] = at_rank(percentile.rank(count_));
    }
    return spread;
}

}  // namespace hoplax::loadgen
