#include "control/circuit_ranking.hpp"

#include <algorithm>
#include <tuple>

#include "dataplane/port_status.hpp"

namespace hoplax {
namespace {

using CircuitCounts = CircuitRanking::Counts;

/// A count that has fallen is that of a new circuit with the same name.
CircuitCounts counts_between(const CircuitCounts& before, const CircuitCounts& now) {
    if (now.tx_packets < before.tx_packets || now.tx_bytes < before.tx_bytes ||
        now.dropped < before.dropped || now.late < before.late ||
        now.ecn_marked < before.ecn_marked || now.waited < before.waited) {
        return now;
    }
    return {now.tx_packets - before.tx_packets, now.tx_bytes - before.tx_bytes,
            now.dropped - before.dropped,       now.late - before.late,
            now.ecn_marked - before.ecn_marked, now.waited - before.waited};
}

void keep_worst(std::vector<CircuitRanking::Activity>& all, std::size_t count) {
    const auto badness = [](const CircuitRanking::Activity& one) {
        return std::tuple(one.counts.late, one.counts.dropped, one.load, ~one.place);
    };
    const auto end = all.begin() + static_cast<std::ptrdiff_t>(std::min(count, all.size()));
    std::ranges::partial_sort(all, end, std::greater(), badness);
    all.erase(end, all.end());
}

}  // namespace

CircuitRanking::Ranking CircuitRanking::rank(const std::vector<CircuitConfig>& circuits,
                                             const std::vector<CircuitStatus>& statuses,
                                             std::uint64_t since, std::size_t count, Duration now) {
    auto earlier = readings_.extract(since);
    if (readings_.size() == most_readings) {
        readings_.erase(readings_.begin());
    }
    Ranking ranking{++last_};
    if (earlier && earlier.mapped().time < now) {
        ranking.interval = now - earlier.mapped().time;
    }
    Reading& reading = readings_[last_] = {now};
    for (std::size_t place = 0; place < circuits.size(); ++place) {
        const CircuitStatus& status = statuses.at(place);
        const Counts all{status.tx_packets, status.tx_bytes,   total(status.drops),
                         status.late,       status.ecn_marked, status.waited};
        if (all == Counts() && status.waiting == 0) {
            continue;
        }
        const CircuitConfig& circuit = circuits[place];
        const std::size_t key = std::hash<std::string>()(circuit.name) + circuit.port;
        reading.counts[key] = all;
        if (!ranking.interval) {
            continue;
        }
        const Counts lately = counts_between(earlier.mapped().counts[key], all);
        if (lately != Counts() || status.waiting != 0) {
            const double bits = static_cast<double>(circuit.queue.rate.value().bits_per_second) *
                                in_seconds(*ranking.interval);
            ranking.worst.push_back(
                {place, lately, 8 * static_cast<double>(lately.tx_bytes) / bits});
        }
    }
    ranking.active = ranking.worst.size();
    keep_worst(ranking.worst, count);
    return ranking;
}

}  // namespace hoplax
