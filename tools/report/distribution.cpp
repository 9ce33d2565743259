#include "tools/report/distribution.hpp"

#include "tools/report/select.hpp"

namespace hoplax {

MeasuredTimes::MeasuredTimes(const std::deque<std::int64_t>& samples)
    : samples_(&samples),
      count_(samples.size()),
      least_(samples.empty() ? 0 : std::ranges::min(samples)) {}

MeasuredTimes::MeasuredTimes(const DelayHistogram& histogram) : histogram_(&histogram) {
    histogram.for_each([this](Duration /*time*/, std::uint64_t count) { count_ += count; });
    least_ = empty() ? Duration() : histogram.least();
}

std::uint64_t MeasuredTimes::count_above(__int128_t limit_ns) const {
    std::uint64_t above = 0;
    if (samples_ != nullptr) {
        above = std::ranges::count_if(*samples_, [&](std::int64_t one) { return one > limit_ns; });
    } else if (histogram_ != nullptr) {
        histogram_->for_each([&](Duration time, std::uint64_t count) {
            above += time.count() > limit_ns ? count : 0;
        });
    }
    return above;
}

void Distribution::reset(std::uint64_t expected) {
    std::vector<std::int64_t> memory = std::move(samples_);
    *this = {};
    samples_ = std::move(memory);
    samples_.clear();
    expected_ = expected;
}

void Distribution::add(const MeasuredTimes& times, Duration origin) {
    if (!times.empty()) {
        times.samples_ != nullptr ? add(*times.samples_, origin)
                                  : add(*times.histogram_, times.count(), origin);
        count_ += times.count();
    }
}

void Distribution::add(const std::deque<std::int64_t>& samples, Duration origin) {
    samples_.reserve(expected_);
    __int128_t sum = 0;
    // Unsigned, so that even a log of nonsense cannot overflow.
    for (const std::uint64_t sample : samples) {
        sum += samples_.emplace_back(static_cast<std::int64_t>(sample - origin.count()));
    }
    sum_ += sum;
}

void Distribution::add(const DelayHistogram& histogram, std::uint64_t count, Duration origin) {
    histogram.for_each([&](Duration time, std::uint64_t its) { buckets_[time - origin] += its; });
    least_ = std::min(least_, histogram.least() - origin);
    most_ = std::max(most_, histogram.most() - origin);
    sum_ += histogram.sum() - __int128_t{origin.count()} * count;
}

std::optional<Spread> Distribution::spread(const Percentiles& percentiles, Ranks ranks) {
    if (count_ == 0) {
        return std::nullopt;
    }
    if (!samples_.empty()) {
        ranks.insert({1, count_});
        for (const Percentile percentile : percentiles) {
            ranks.insert(percentile.rank(count_));
        }
        select_ranks(samples_, std::vector(ranks.begin(), ranks.upper_bound(count_)));
    }
    Spread spread{.min = at_rank(1),
                  .mean = static_cast<double>(sum_) / static_cast<double>(count_) / 1e6,
                  .max = at_rank(count_)};
    for (const Percentile percentile : percentiles) {
        spread.at[percentile] = at_rank(percentile.rank(count_));
    }
    return spread;
}

double Distribution::at_rank(std::uint64_t rank) const {
    if (!samples_.empty()) {
        return in_milliseconds(Duration(samples_[rank - 1]));
    }
    if (rank == 1 || rank == count_) {
        return in_milliseconds(rank == 1 ? least_ : most_);
    }
    auto next = buckets_.begin();
    for (std::uint64_t below = next->second; below < rank; below += next->second) {
        ++next;
    }
    return in_milliseconds(next->first);
}

}  // namespace hoplax
