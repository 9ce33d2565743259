#include "dataplane/forward/steps.hpp"
#include "dataplane/wire/rsvp.hpp"

namespace hoplax::step {
namespace {

/// Of IPv6, a fragment other than the first does not say what it is.
bool may_be_udp(const Packet& packet) {
    constexpr std::size_t udp_size = 8;
    return (packet.protocol == IPPROTO_UDP && packet.length >= packet.transport_at + udp_size) ||
           packet.protocol == IPPROTO_FRAGMENT;
}

/// Unless `checks_ingress`, a packet may have come by any interface.
template <Family family>
void search(Burst& burst, PacketSet packets, bool checks_ingress, StreamTable& table) {
    const auto key_of = [&](std::size_t i) {
        return StreamTable::Key::of<family>(burst.data[i] + EthernetHeader::size,
                                            burst.packet(i).ports);
    };
    Burst::Column<StreamTable::Place> places;
    for (const std::size_t i : packets) {
        places[i] = table.first_for(key_of(i));
    }
    PacketSet found = packets;
    std::uint32_t open_ports = burst.open_ports;
    for (const std::size_t i : packets) {
        StreamTable::Entry* entry = table.find<family>(key_of(i), places[i]);
        if (entry != nullptr && may_be_udp(burst.packet(i)) &&
            (entry->in == burst.packet(i).in || !checks_ingress)) {
            burst.stream[i] = entry;
            open_ports &= entry->ports;
        } else {
            found.remove(i);
        }
    }
    burst.of_streams = burst.of_streams | found;
    burst.open_ports = open_ports;
}

void search_both(Burst& burst, PacketSet packets, bool checks_ingress, ForwardingTables& tables) {
    if (StreamTable* table = tables.streams.get(); table != nullptr && !table->empty()) {
        for (const std::size_t i : (packets & burst.fragments)) {
            tables.find_ports(burst.packet(i), burst.ip(i));
        }
        search<Family::ipv4>(burst, packets - burst.ipv6, checks_ingress, *table);
        search<Family::ipv6>(burst, packets & burst.ipv6, checks_ingress, *table);
    }
}

/// They have been punted for their router alert. A router that takes no part passes them on.
[[gnu::noinline]] void divert_setups(Burst& burst, PacketSet packets, bool takes_part) {
    for (const std::size_t i : packets) {
        const PuntReason reason = burst.packet(i).punt_reason;
        const IpHeader ip = burst.ip(i);
        if ((reason != PuntReason::options && reason != PuntReason::multicast) ||
            !rsvp::is_ours(ip)) {
            continue;
        }
        if (takes_part) {
            burst.ip_multicast.remove(i);
            burst.punt(i, PuntReason::stream_setup);
        } else if (ip.destination().is_multicast()) {
            burst.ip_multicast.add(i);
        }
    }
}

}  // namespace

[[gnu::noinline]] void find_streams(Burst& burst, ForwardingTables& tables) {
    const PacketSet packets = (burst.ipv4 | burst.ipv6) - burst.tagged;
    if (const PacketSet punted = packets & burst.punted; !punted.empty()) {
        divert_setups(burst, punted, tables.takes_setups.load(std::memory_order_relaxed));
    }
    search_both(burst, (packets & (burst.forwarding | burst.ip_multicast)) - burst.dropped, true,
                tables);
}

void find_streams_from_linux(Burst& burst, PacketSet packets, ForwardingTables& tables) {
    search_both(burst, packets, false, tables);
}

}  // namespace hoplax::step
