#include "dataplane/forward/linux_trips.hpp"

#include <random>
#include <utility>

#include "dataplane/instant.hpp"
#include "dataplane/wire/datagram_hash.hpp"
#include "dataplane/wire/ipv4_option.hpp"
#include "dataplane/wire/option_growth.hpp"

namespace hoplax {
namespace {

/// Linux holds a packet for up to 3 s while it looks for the neighbour.
constexpr sched::Ticks longest_trip = router_tick_rate.ticks(std::chrono::seconds(10));

/// Of a multicast packet.
constexpr std::size_t most_copies = 32;
/// So that what Linux drops cannot be saved up.
constexpr std::size_t most_credit = 1 << 20;

/// However Linux cuts a datagram, its fragments have as much of this together.
std::size_t payload_of(IpHeader ip) {
    constexpr std::size_t fragment_header = 8;
    if (!ip.is_ipv6()) {
        return ip.ipv4().payload().size();
    }
    const Ipv6Header::Chain chain = ip.ipv6().chain();
    const std::size_t unread = chain.is_fragment && !chain.is_first_fragment ? fragment_header : 0;
    return ip.ipv6().payload().size() - chain.size - unread;
}

/// What NAT leaves of the headers, and the first bytes behind them. For a packet that is whole, or
/// a first fragment.
std::uint64_t fingerprint_of(const Packet& packet, IpHeader ip, std::uint64_t seed) {
    const std::span<const std::uint8_t> all(ip.data(), ip.total_length());
    const auto segment = all.subspan(packet.transport_at);
    std::array<std::uint64_t, 5> words{};
    const auto take = [&](std::size_t word, std::size_t from, std::size_t count) {
        if (from < segment.size()) {
            std::memcpy(&words[word], &segment[from], std::min(count, segment.size() - from));
        }
    };
    if (packet.protocol == IPPROTO_TCP) {
        take(0, 4, 8);  // its numbers, since its options may be changed
    } else {
        take(0, packet.protocol == IPPROTO_UDP ? 4 : 6, 2);  // UDP's length, or an echo's number
        take(1, packet.protocol == IPPROTO_SCTP ? 12 : 8, 32);
    }
    std::uint64_t hash = ip.is_ipv6() ? ip.ipv6().flow_label() | 1U << 20 : ip.ipv4().id();
    hash = (hash << 9 | (ip.destination().is_multicast() ? 1 << 8 : 0) | packet.protocol) ^ seed;
    for (const std::uint64_t word : words) {
        hash = mixed(mixed(hash) + word);
    }
    return mixed(hash);
}

std::uint64_t with_destination(std::uint64_t fingerprint, const Packet& packet, IpHeader ip) {
    return mixed(mixed(fingerprint + ip.destination().hash()) + (packet.ports >> 16));
}

std::uint64_t with_source_port(std::uint64_t fingerprint, const Packet& packet) {
    return mixed(mixed(~fingerprint) + (packet.ports & 0xffff));
}

std::uint64_t with_destination_port(std::uint64_t fingerprint, const Packet& packet) {
    return mixed(mixed(~fingerprint) - 1 - (packet.ports >> 16));
}

/// Linux forwards such a packet only if NAT gives it another destination.
bool has_nowhere_to_go(const Packet& packet) {
    using enum NextHop::Kind;
    const NextHop::Kind kind = packet.next_hop.kind();
    return kind == local || kind == no_route || kind == blackhole;
}

/// For a packet that made the trip without its option, if it has room for that.
void give_option_back(Packet& packet, const Packet& had, IpHeader ip, std::size_t mtu) {
    const std::size_t growth = option_growth(packet.family);
    if (!ip.is_ipv6() && ipv4_option::starts_with_placeholder(ip.ipv4())) {
        packet.option_at = Ipv4Header::min_size;
        const Ipv4Header header = ip.ipv4();
        header.mend_checksum(ipv4_option::replace(header, packet.option_at, had.option_bits()));
        packet.actions |= Action::write_option;
    } else if (packet.length + growth <= mtu) {
        packet.length += static_cast<std::uint16_t>(growth);
        packet.actions |= Action::add_option;
    } else {
        return;
    }
    packet.actions |= had.actions.among(option_actions - Action::add_option);
    packet.time = had.time;
}

/// `had` is the record that it went in with.
void restore(Packet& packet, const Packet& had, IpHeader ip, std::size_t mtu) {
    if (packet.option_at == 0) {
        packet.set_deadline(had.deadline, Hops(had.hops), had.flags);
    } else if (packet.actions.has(Action::spend_budget)) {
        packet.deadline = std::min(packet.deadline, had.deadline);
    }
    packet.rule = had.rule;
    packet.in = had.in;
    packet.has_rule = had.has_rule;
    if (had.actions.has(Action::add_option) && packet.option_at == 0) {
        give_option_back(packet, had, ip, mtu);
    }
}

}  // namespace

LinuxTrips::LinuxTrips() : seed_(mixed(std::random_device()())) {}

LinuxTrips::Trip* LinuxTrips::find(Key key, sched::Ticks now) {
    Bucket& bucket = buckets_[key % bucket_count];
    auto* found = std::ranges::find_if(bucket, [&](const Trip& trip) {
        return trip.key == key && now - trip.began < longest_trip;
    });
    return found != bucket.end() ? found : nullptr;
}

LinuxTrips::Trip& LinuxTrips::find_or_make(Key key, sched::Ticks now) {
    Trip* trip = find(key, now);
    if (trip == nullptr) {
        trip = std::ranges::min_element(buckets_[key % bucket_count], {}, &Trip::began);
        *trip = {key};
    }
    last_began_ = trip->began = now;
    return *trip;
}

LinuxTrips::Trip* LinuxTrips::follow(Key key, sched::Ticks now) {
    Trip* trip = find(key, now);
    return trip != nullptr && trip->part_of ? find(*trip->part_of, now) : trip;
}

LinuxTrips::Trip* LinuxTrips::find_by_contents(const Packet& packet, IpHeader ip,
                                               sched::Ticks now) {
    const std::uint64_t fingerprint = fingerprint_of(packet, ip, seed_);
    for (const Key key :
         {with_destination(fingerprint, packet, ip), with_source_port(fingerprint, packet),
          with_destination_port(fingerprint, packet)}) {
        if (Trip* trip = follow(key, now); trip != nullptr && trip->credit != 0) {
            return trip;
        }
    }
    return nullptr;
}

LinuxTrips::Trip& LinuxTrips::make_by_contents(const Packet& packet, IpHeader ip,
                                               sched::Ticks now) {
    const std::uint64_t fingerprint = fingerprint_of(packet, ip, seed_);
    if (!has_nowhere_to_go(packet)) {
        return find_or_make(with_destination(fingerprint, packet, ip), now);
    }
    const Key key = with_source_port(fingerprint, packet);
    find_or_make(with_destination_port(fingerprint, packet), now).part_of = key;
    return find_or_make(key, now);
}

/// Makes all fragments of the datagram part of that trip, also those that came before.
void LinuxTrips::join_fragments(IpHeader ip, Key first, sched::Ticks now) {
    Trip& fragments = find_or_make(hash_of_datagram(ip, seed_), now);
    fragments.part_of = first;
    if (Trip* trip = find(first, now)) {
        trip->credit += std::exchange(fragments.credit, 0);
    }
}

void LinuxTrips::begin(const Packet& packet, IpHeader ip, sched::Ticks now) {
    const bool is_first = packet.transport_at != 0;
    Trip* trip =
        is_first ? &make_by_contents(packet, ip, now) : follow(hash_of_datagram(ip, seed_), now);
    if (trip == nullptr) {
        trip = &find_or_make(hash_of_datagram(ip, seed_), now);
        trip->part_of.reset();
    }
    const std::size_t copies = ip.destination().is_multicast() ? most_copies : 1;
    trip->credit = std::min(trip->credit + copies * payload_of(ip), most_credit);
    trip->record = packet;
    if (is_first && packet.is_fragment) {
        join_fragments(ip, trip->key, now);
    }
}

void LinuxTrips::end(Packet& packet, IpHeader ip, std::size_t mtu, sched::Ticks now) {
    if (now - last_began_ >= longest_trip) {
        return;
    }
    const bool is_first = packet.transport_at != 0;
    Trip* trip =
        is_first ? find_by_contents(packet, ip, now) : follow(hash_of_datagram(ip, seed_), now);
    if (trip == nullptr || trip->credit < std::max<std::size_t>(payload_of(ip), 1)) {
        return;
    }
    trip->credit -= payload_of(ip);
    restore(packet, trip->record, ip, mtu);
    if (is_first && packet.is_fragment) {
        join_fragments(ip, trip->key, now);  // which may have new addresses and a new id
    }
}

}  // namespace hoplax
