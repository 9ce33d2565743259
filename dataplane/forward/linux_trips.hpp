#pragma once

#include <array>
#include <optional>
#include <vector>

#include "dataplane/packet.hpp"
#include "dataplane/wire/ip_header.hpp"

namespace hoplax {

/// Keeps the deadlines of packets while Linux forwards them, so that they need no option for that,
/// and a budget pays for the time. It is for the one thread that serves the twins.
///
/// Linux may change addresses and ports, and join or cut fragments. So a packet is known again by
/// what that leaves alone: its IP id or flow label, the start of its payload, and where it is
/// going. If that is this router, which NAT is about to change, either port stands for it.
///
/// No more bytes come back with a deadline than went in with one, so neither a copy nor a datagram
/// that Linux has joined gets past `police_rate`.
class LinuxTrips {
public:
    LinuxTrips();

    /// For a packet with a deadline that Linux is to forward. `ip` is as Linux gets it.
    void begin(const Packet& packet, IpHeader ip, sched::Ticks now);

    /// For a packet from Linux whose headers are in its record: gives it back what it went in with.
    /// `mtu` is that of its way out.
    void end(Packet& packet, IpHeader ip, std::size_t mtu, sched::Ticks now);

private:
    /// A hash of what packets are known by. Those that agree in all of it share one trip.
    using Key = std::uint64_t;

    struct Trip {
        Key key = 0;
        /// Makes the key another name for that trip: a packet's other port, or its later fragments.
        std::optional<Key> part_of;
        sched::Ticks began = -sched::never / 2;
        /// The bytes behind the IP headers that have yet to come back.
        std::size_t credit = 0;
        Packet record{};
    };
    using Bucket = std::array<Trip, 8>;

    static constexpr std::size_t bucket_count = 2048;

    Trip* find(Key key, sched::Ticks now);
    Trip& find_or_make(Key key, sched::Ticks now);
    /// As `find`, but goes on to the trip that it is part of.
    Trip* follow(Key key, sched::Ticks now);
    Trip* find_by_contents(const Packet& packet, IpHeader ip, sched::Ticks now);
    Trip& make_by_contents(const Packet& packet, IpHeader ip, sched::Ticks now);
    void join_fragments(IpHeader ip, Key first, sched::Ticks now);

    std::uint64_t seed_;
    std::vector<Bucket> buckets_{bucket_count};
    sched::Ticks last_began_ = -sched::never / 2;
};

}  // namespace hoplax
