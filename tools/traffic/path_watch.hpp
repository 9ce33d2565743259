#pragma once

#include <atomic>
#include <memory>
#include <set>
#include <thread>

#include "control/hops/echo_socket.hpp"
#include "control/hops/least_round_trip.hpp"
#include "tools/traffic/out_flow.hpp"

namespace hoplax {

/// What a sender discovers of the path to one host or group. It says what it finds.
class PathWatch {
public:
    static constexpr std::chrono::seconds interval{2};

    /// Discovers what the marking leaves open, if anything, but gives a group the count `of_group`.
    /// Returns the watch only if there is a `path_delay` for it to follow.
    static std::unique_ptr<PathWatch> fit(Marking& marking, IpAddress host, int of_group);

    /// Waits for the first discovery.
    explicit PathWatch(IpAddress host);

    /// As that found them, or else a guess.
    int routers() const;

    /// Says so if the path is no shorter than the `deadline`, once.
    void check(Duration deadline);

    /// Gives a marking whose `path_delay` was "auto" what that now stands for, times `scale`. That
    /// is none while the path is unknown or too long. It never waits.
    void pay(Marking& marking, double scale = 1);

    /// From now on the path is timed anew after each `interval`, by a thread that has the caller's
    /// network namespace.
    void keep_timing();

private:
    void time_until(const std::stop_token& stop);

    IpAddress host_;
    EchoFlow probes_;
    FoundPath first_;
    LeastRoundTrip round_trip_;
    /// One way, and zero while it is not known.
    std::atomic<Duration> delay_;
    /// What the user was last told, and the deadlines that were too short for that.
    std::optional<Duration> said_;
    std::set<Duration> overrun_;
    std::jthread timer_;
};

}  // namespace hoplax
