#pragma once

#include <atomic>
#include <deque>
#include <string>

#include "control/config/option_settings.hpp"
#include "dataplane/clock_error.hpp"
#include "ipopt/hop_by_hop.hpp"
#include "os/udp.hpp"
#include "tools/source/source.hpp"
#include "tools/traffic/socket_settings.hpp"
#include "tools/traffic/wire.hpp"

namespace hoplax {

class Jitter;

/// What a flow's packets ask of the routers.
struct Marking {
    static Marking of(const OptionSettings& option);
    /// Undoes `of`.
    OptionSettings settings() const;

    /// From each packet's sending. The receiver judges by it even if there is no option.
    Duration deadline = OptionSettings().deadline;
    bool with_option = true;
    std::uint8_t flags = 0;
    /// If above 1, one packet in so many is the base layer, and is never discardable.
    std::uint32_t layers = 1;
    Hops hops;
    /// The receiver's word on the path's length corrects `hops`.
    bool follows_path = false;
    Timing timing = Timing::deadline;
    std::uint8_t ipv6_option = hop_by_hop::default_type;
    /// A budget starts so much below the deadline. None is "auto", until that has been found.
    std::optional<Duration> path_delay = Duration();

    /// As OptionMessage takes it.
    std::optional<std::uint8_t> type_in(Family family) const {
        return family == Family::ipv6 ? std::optional(ipv6_option) : std::nullopt;
    }

    bool has_budget() const { return with_option && timing == Timing::budget; }
    /// Then what a budget lacks of the deadline was spent in routers.
    bool has_whole_budget() const { return has_budget() && path_delay == Duration(); }
    /// Before "auto" has been found, and if there is a budget for it to come off.
    bool must_time_path() const { return has_budget() && !path_delay; }
    std::chrono::microseconds time_allowed() const {
        return std::chrono::floor<std::chrono::microseconds>(deadline);
    }
    Budget budget() const {
        return saturated_budget(std::chrono::floor<std::chrono::microseconds>(slack()));
    }
    /// What has come off its budget.
    Duration paid() const { return has_budget() ? deadline - slack() : Duration(); }
    /// What the deadline leaves for queues.
    Duration slack() const { return deadline - path_delay.value_or(Duration()); }

    /// The measurement header must outlast any trimming.
    std::uint32_t least_payload() const {
        return wire::Header::size * 4 / (4 - (flags & Option::trim_bits) / Option::trim_quarter);
    }

    /// Of the packet with this number, if it is sent `now`.
    Option option_for(std::uint64_t number, WallTime now) const {
        return {flags_of(number), hops, ShortNtp::at(now + time_allowed()),
                has_budget() ? std::optional(budget()) : std::nullopt};
    }

    std::uint8_t flags_of(std::uint64_t number) const {
        const std::uint8_t all = flags | (slack() != deadline ? Option::path_paid : 0);
        return layers > 1 && number % layers == 0 ? all & ~Option::discardable : all;
    }
};

/// A flow, as its sender tells the receiver of it.
struct SentFlow {
    std::string name;
    /// Random, so that a receiver can tell any two flows apart.
    std::uint32_t id;
    Endpoint to;
    Marking marking;
    /// Measured packets so far, and so the next one's number.
    std::uint32_t sent = 0;
    /// In all, if that is known beforehand.
    std::uint32_t due = 0;
};

/// One that leaves through Linux. It has a socket, and so a source port, of its own.
struct OutFlow : SentFlow {
    /// Opens the socket, in the calling thread's network namespace.
    OutFlow(std::string flow_name, Endpoint destination, Marking flow_marking, Source flow_source,
            const SocketSettings& outgoing = {});

    /// Has Linux choose its source address anew. If it was tied to an interface, that now has this
    /// index. Returns whether there is a way.
    bool reconnect(std::uint32_t interface);

    /// Has the source begin at `start`, and its gaps follow `pace`.
    void follow_pace(Duration start = {});

    /// Has each packet leave that much after the time that it counts as sent at.
    void hold_up(const Jitter& jitter);
    /// For the next packet, which is `due` to leave at that time.
    Duration time_held(Duration due);

    Source source;
    /// Another thread may change these two. At a pace of zero its packets are left out.
    std::atomic<double> pace = 1;
    std::atomic<bool> is_over = false;
    Descriptor socket;
    /// A longer IP packet leaves in fragments.
    std::uint32_t mtu = 0xffff;
    /// Of the clock by which it sets the option's deadline, and not of the one that measures.
    ClockError clock_error;
    /// An RTP header comes before each packet's own, for a rule with `since = "rtp"`.
    bool is_rtp = false;
    std::uint16_t rtp_sequence = 0;

private:
    /// Of the packets that the source has given: when each is due, and how long it is held.
    std::deque<std::pair<Duration, Duration>> held_;
};

/// Whether Linux lets this process send the option. It sends nothing to find out.
bool may_send_option();

}  // namespace hoplax
