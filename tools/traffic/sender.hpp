#pragma once

#include <deque>
#include <stop_token>

#include "dataplane/time_histogram.hpp"
#include "tools/traffic/pacer.hpp"
#include "tools/traffic/peer.hpp"

namespace hoplax {

struct SendPlan {
    /// None is until the sources end.
    std::optional<Duration> duration;
    /// Packets before this time load the path, and are not measured.
    Duration warm_up{};
    /// The sender watches the clock for this long before each packet, since sleep ends late.
    Duration spin = std::chrono::milliseconds(1);
    /// None is at once.
    std::optional<WallTime> start;
    /// Called now and then, in a lull if there is one. It must not wait.
    std::function<void()> chore;
};

/// What a sender did, warm-up included.
struct SendTotals {
    std::uint64_t packets = 0;
    /// Of UDP payload, with padding.
    std::uint64_t bytes = 0;
    std::uint64_t padded = 0;
    std::uint64_t fragmented = 0;
    /// Packets that the sender's own host refused, and the last reason. They count as lost.
    std::uint64_t refused = 0;
    std::string refusal;
    bool ran_out_of_numbers = false;
    /// When the last packet was due, and when it went.
    Duration scheduled{};
    Duration elapsed{};
    /// In nanoseconds, from when each packet was due until it was handed to Linux.
    TimeHistogram lateness;
    Duration max_lateness{};

    /// Whether it fell so far behind that its traffic is not the one asked for.
    bool fell_behind() const;
    SenderLateness lateness_summary() const;

    /// Of its packets, over so long.
    double rate_over(Duration time) const;

    /// How the traffic differed from what was asked for.
    Notes faults() const;
};

/// Counting so many takes about a second.
inline constexpr std::uint64_t most_packets_to_count = 20'000'000;

/// How many measured packets a source of its own will have under the plan. Zero if it has no end,
/// or counting would look at more than `most` packets.
std::uint32_t count_due(const Source& source, const SendPlan& plan, std::uint64_t most);

/// Sends the flows on their schedules until they end, or `stop` or an interrupt is requested.
SendTotals send_flows(std::deque<OutFlow>& flows, std::deque<Peer>& peers, const SendPlan& plan,
                      const std::stop_token& stop = {});

}  // namespace hoplax
