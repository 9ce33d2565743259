#pragma once

#include "tools/report/delay_series.hpp"
#include "tools/report/log.hpp"

namespace hoplax {

/// What is counted as packets arrive, in memory that does not grow with their number.
struct ArrivalCounts {
    /// For a packet's first copy. `previous` is the delay of the one before it in its flow.
    void add(const Arrival& arrival, Duration delay, std::optional<Duration> previous) {
        const Duration allowed = arrival.deadline - arrival.sent;
        ++received;
        late += arrival.received > arrival.deadline ? 1 : 0;
        overspent += arrival.budget_left && arrival.budget_left->count() < 0 ? 1 : 0;
        least_deadline = std::min(least_deadline, allowed);
        most_deadline = std::max(most_deadline, allowed);
        series.add(arrival.sent, delay);
        if (previous) {
            // Unsigned, so that even a log of nonsense cannot overflow.
            const auto [less, more] = std::minmax(delay, *previous);
            jitter_sum += static_cast<double>(static_cast<std::uint64_t>(more.count()) -
                                              static_cast<std::uint64_t>(less.count()));
        }
    }

    std::uint64_t received = 0;
    /// By the clocks.
    std::uint64_t late = 0;
    /// Their budget was below zero.
    std::uint64_t overspent = 0;
    std::uint64_t duplicates = 0;
    std::uint64_t reordered = 0;
    /// They came too far out of order to be told from duplicates.
    std::uint64_t too_old = 0;
    /// Their delay counts from when they left the sender's host.
    std::uint64_t timed_from_departure = 0;
    /// The least and the most time that a packet had.
    Duration least_deadline = Duration::max();
    Duration most_deadline = Duration::min();
    /// Of the differences in delay between successive arrivals, in nanoseconds.
    double jitter_sum = 0;
    DelaySeries series;
};

/// Of a packet with a budget: its whole time, less the budget that was left.
inline Duration budget_spent(const Arrival& arrival) {
    return arrival.deadline - arrival.sent - *arrival.budget_left;
}

}  // namespace hoplax
