#include "dataplane/forward/steps.hpp"
#include "dataplane/wire/rsvp.hpp"

namespace hoplax::step {
namespace {

/// Null unless it is UDP, and no fragment.
template <Family family>
const std::uint8_t* udp_header_in(Frame frame, std::size_t length) {
    constexpr std::size_t udp_size = 8;
    if constexpr (family == Family::ipv4) {
        const Ipv4Header ip = frame.ipv4();
        const bool is_udp =
            ip.protocol() == IPPROTO_UDP && !ip.is_fragment() && length >= ip.size() + udp_size;
        return is_udp ? ip.data() + ip.size() : nullptr;
    }
    const Transport transport = frame.ipv6().transport();
    return transport.protocol == IPPROTO_UDP && transport.segment.size() >= udp_size
               ? transport.segment.data()
               : nullptr;
}

/// With no `in`, a packet may have come by any interface.
template <Family family>
void search(Burst& burst, PacketSet packets, const Interface* in, StreamTable& table) {
    const auto key_of = [&](std::size_t i, std::uint32_t ports) {
        return StreamTable::Key::of<family>(burst.data[i] + EthernetHeader::size, ports);
    };
    Burst::Column<std::uint32_t> ports;
    Burst::Column<StreamTable::Place> places;
    for (const std::size_t i : packets) {
        const std::uint8_t* udp = udp_header_in<family>(burst.frame(i), burst.metadata[i].length);
        ports[i] = udp != nullptr ? load<std::uint32_t>(udp) : 0;
        places[i] = table.first_for(key_of(i, ports[i]));
        if (udp == nullptr) [[unlikely]] {
            packets.remove(i);
        }
    }
    PacketSet found = packets;
    std::uint32_t open_ports = burst.open_ports;
    for (const std::size_t i : packets) {
        StreamTable::Entry* entry = table.find<family>(key_of(i, ports[i]), places[i]);
        if (entry != nullptr && (in == nullptr || entry->in == in->index)) {
            burst.stream[i] = entry;
            open_ports &= entry->ports;
        } else {
            found.remove(i);
        }
    }
    burst.of_streams = burst.of_streams | found;
    burst.open_ports = open_ports;
}

void search_both(Burst& burst, PacketSet packets, const Interface* in,
                 const ForwardingTables& tables) {
    if (StreamTable* table = tables.streams.get(); table != nullptr && !table->empty()) {
        search<Family::ipv4>(burst, packets - burst.ipv6, in, *table);
        search<Family::ipv6>(burst, packets & burst.ipv6, in, *table);
    }
}

/// They have been punted for their router alert. A router that takes no part passes them on.
[[gnu::noinline]] void divert_setups(Burst& burst, PacketSet packets, bool takes_part) {
    for (const std::size_t i : packets) {
        const PuntReason reason = burst.punt_reason[i];
        const IpHeader ip = burst.frame(i).ip();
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

void find_streams(Burst& burst, const Burst::Ingress& in, const ForwardingTables& tables) {
    const PacketSet packets = (in.packets & (burst.ipv4 | burst.ipv6)) - burst.tagged;
    if (const PacketSet punted = packets & burst.punted; !punted.empty()) {
        divert_setups(burst, punted, tables.takes_setups.load(std::memory_order_relaxed));
    }
    search_both(burst, (packets & (burst.forwarding | burst.ip_multicast)) - burst.dropped,
                in.interface, tables);
}

void find_streams_from_linux(Burst& burst, const ForwardingTables& tables) {
    search_both(burst, burst.with_option, nullptr, tables);
}

}  // namespace hoplax::step
