#pragma once

#include <map>
#include <unordered_map>
#include <vector>

#include "control/config/circuit_config.hpp"
#include "dataplane/circuit_status.hpp"

namespace hoplax {

/// Finds the circuits that fared worst between two readings. It keeps the earlier one, so that
/// `hoplax top` need not fetch every circuit to show ten.
class CircuitRanking {
public:
    /// One for each client that watches.
    static constexpr std::size_t most_readings = 4;

    struct Counts {
        std::uint64_t tx_packets = 0;
        std::uint64_t tx_bytes = 0;
        std::uint64_t dropped = 0;
        std::uint64_t late = 0;
        std::uint64_t ecn_marked = 0;
        std::chrono::microseconds waited{};

        friend bool operator==(const Counts&, const Counts&) = default;
    };

    struct Activity {
        /// Among the circuits.
        std::size_t place;
        /// Since the earlier reading.
        Counts counts;
        /// The share of its rate that it sent.
        double load;
    };

    struct Ranking {
        /// The number of this reading.
        std::uint64_t reading = 0;
        /// Since the earlier one. None if that is not known, and then no circuit is active.
        std::optional<Duration> interval;
        /// The circuits that sent, dropped or hold a packet.
        std::size_t active = 0;
        /// Of those: by late packets, then by drops, and then by load.
        std::vector<Activity> worst;
    };

    /// Takes a reading of the `circuits`, each of which has a status, and ranks up to `count` by
    /// what they did `since` an earlier one. That one is then forgotten.
    Ranking rank(const std::vector<CircuitConfig>& circuits,
                 const std::vector<CircuitStatus>& statuses, std::uint64_t since, std::size_t count,
                 Duration now);

private:
    struct Reading {
        Duration time;
        /// By a hash of port and name, since a reload moves circuits. Unused ones are left out.
        std::unordered_map<std::size_t, Counts> counts;
    };

    std::map<std::uint64_t, Reading> readings_;
    std::uint64_t last_ = 0;
};

}  // namespace hoplax
