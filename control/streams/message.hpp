#pragma once

#include <span>
#include <vector>

#include "control/streams/spec.hpp"
#include "dataplane/stream_key.hpp"

/// The RSVP messages (RFC 2205) that set streams up. docs/formats.md gives their objects.
namespace hoplax::streams {

/// The node that sent a message.
struct Hop {
    IpAddress address;
    /// The upstream node picks it at random, and takes only answers that repeat it.
    std::uint32_t handle = 0;

    friend bool operator==(const Hop&, const Hop&) = default;
};

struct Refusal {
    enum class Cause : std::uint8_t { full, port_share, too_many, no_route };
    static constexpr auto cause_names =
        std::to_array<std::string_view>({"full", "port_share", "too_many", "no_route"});

    std::string_view cause_name() const { return cause_names.at(static_cast<std::size_t>(cause)); }
    std::string text() const;

    IpAddress router;
    Cause cause = Cause::full;
    /// On the wire.
    Rate left;

    friend bool operator==(const Refusal&, const Refusal&) = default;
};

/// Of the routers between two nodes.
struct Count {
    int routers = 0;
    /// Those that take part in set-up.
    int reserving = 0;

    friend Count operator+(Count a, Count b) {
        return {a.routers + b.routers, a.reserving + b.reserving};
    }
    /// Never negative.
    friend Count operator-(Count a, Count b) {
        return {std::max(a.routers - b.routers, 0), std::max(a.reserving - b.reserving, 0)};
    }
    friend bool operator==(Count, Count) = default;
};

struct Message {
    enum class Type : std::uint8_t { path = 1, resv, path_error, resv_error, path_tear, resv_tear };

    static constexpr Duration shortest_refresh = std::chrono::milliseconds(100);
    static constexpr Duration longest_refresh = std::chrono::minutes(1);

    /// None if it is malformed, or not one of ours.
    static std::optional<Message> decode(std::span<const std::uint8_t> bytes);
    std::vector<std::uint8_t> encode() const;

    /// With its IP header. `neighbour` is its destination, unless it follows the data.
    std::vector<std::uint8_t> packet_to(const IpAddress& neighbour) const;

    /// It has the data's addresses, and a router alert. The others go from hop to hop.
    bool follows_data() const { return type == Type::path || type == Type::path_tear; }

    /// Of a Path: the routers before the node at which it came with this TTL, plain ones too.
    Count count_on_arrival(int arrived_ttl) const {
        return count + Count{std::max(ttl - arrived_ttl, 0), 0};
    }

    /// State outlasts the loss of three refreshes (RFC 2205, section 3.7).
    Duration lifetime() const { return refresh * 21 / 4; }

    Type type = Type::path;
    StreamKey key;
    Hop hop;
    /// As it was sent.
    std::uint8_t ttl = 64;
    Duration refresh = longest_refresh;
    /// In a Resv, the rate is what has been granted.
    Spec spec;
    /// A Path's is from the sender to its `hop`, and a Resv's on to the furthest receiver.
    Count count;
    /// Of the two errors.
    Refusal refusal;

    friend bool operator==(const Message&, const Message&) = default;
};

/// Why a message had no effect.
enum class Ignored : std::uint8_t {
    malformed,
    unknown_stream,
    port_closed,
    wrong_source,
    ttl_expired,
    rate_limit,
    send_failed,
};
inline constexpr auto ignored_names =
    std::to_array<std::string_view>({"malformed", "unknown_stream", "port_closed", "wrong_source",
                                     "ttl_expired", "rate_limit", "send_failed"});

/// None if it was taken.
using Verdict = std::optional<Ignored>;

}  // namespace hoplax::streams
