#pragma once

#include "tests/bench/contest.hpp"
#include "tests/bench/looped_router.hpp"

namespace hoplax::bench {

/// Of 64-byte frames.
inline constexpr double gigabit_in_mpps = 1000.0 / 8 / 88;

/// Whether nearly all of the circuits have packets waiting, in a reading that has counted those.
inline bool has_backlog_in_all(const Reading& reading, std::size_t circuits) {
    return reading.at("backlogged") >= 0.9 * static_cast<double>(circuits);
}

/// A router under load, and what it must be seen to do.
struct Trial {
    LoopedRouter::Plan plan;
    /// So many packets are kept waiting at the port `out1`, which takes hoplax-loop's callbacks.
    std::optional<std::size_t> backlog;
    /// The backlog is a full queue, and half of what comes is dropped.
    bool is_overloaded = false;
    /// Its circuits' rates hold the backlog, on the simulated clock. The port takes all.
    bool is_shaped = false;
    /// More for hoplax-loop.
    std::string flags;
    /// By what share of the received packets each of these counters rises.
    std::map<std::string, double> shares;
    /// The Mpps that the ports' rates allow, if they are flooded.
    std::optional<double> most_sent;

    /// Throws unless the router did that, and otherwise sent all that it received.
    void check(const Reading& reading) const;
};

/// Runs the trial in hoplax-loop. With `simulated_start` that is on a simulated clock, which begins
/// at this time since 1970.
Process::Words loop_command(const Trial& trial,
                            std::optional<std::chrono::seconds> simulated_start = {});

/// From hoplax-loop's output.
Reading reading_in(const std::string& output);

/// From the output of a program that prints its own rate.
double mpps_in(const std::string& output);

/// The Mpps that are received, by a real hoplaxd unless there is a backlog to keep.
Round timed(const Trial& trial);

/// The Mpps of DPDK's l3fwd.
Round l3fwd(const test::Workload& workload = {});

}  // namespace hoplax::bench
