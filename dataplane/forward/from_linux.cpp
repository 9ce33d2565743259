#include "dataplane/forward/parse.hpp"
#include "dataplane/forward/steps.hpp"
#include "dataplane/wire/control_traffic.hpp"
#include "dataplane/wire/rsvp.hpp"

namespace hoplax::step {
namespace {

/// Zero if there is none.
std::size_t find_option_in(IpHeader ip, const ForwardingTables& tables) {
    const OptionScan scan = ip.scan_options(tables.ipv6_option);
    return scan.malformed && ip.is_ipv6() ? 0 : scan.offset.value_or(0);
}

/// A frame of one of Linux's VLANs is best effort, so it need not keep its option until `depart`.
void strip_within_tags(Burst& burst, std::size_t i, const ForwardingTables& tables) {
    Frame frame = burst.frame(i);
    const auto ip = Contents(frame.bytes()).ip();
    const std::size_t offset = ip ? find_option_in(*ip, tables) : 0;
    if (const auto tags = offset != 0 ? frame.take_tags_off() : std::nullopt) {
        frame.remove_options(offset, frame.family());
        frame.put_tags_back(*tags);
        burst.keep(i, frame);
        (*burst.ingresses[0].counters)[Stat::stripped] += 1;
    }
}

/// Linux does not say where a packet came in, so the route to its source stands for that.
bool came_from_a_router(NextHop reverse_path, const Interfaces& interfaces) {
    return reverse_path.kind() == NextHop::Kind::forward &&
           !interfaces[reverse_path.interface()].is_edge.load(std::memory_order_relaxed);
}

/// Its queue in the control class, if it is of that class. For a frame that Linux itself made.
std::optional<std::uint8_t> control_queue_for(Frame frame, NextHop reverse_path,
                                              const ForwardingTables& tables) {
    const Contents contents(frame.bytes());
    const auto ip = contents.ip();
    const auto queue = control_traffic::queue_for(frame.bytes());
    if (ip && rsvp::is_ours(*ip)) {  // a Path keeps its sender's address all the way
        return queue.value_or(0);
    }
    const bool has_own_source = ip && ip->is_ipv6() ? control_traffic::finds_neighbours(contents) ||
                                                          tables.is_own(ip->ipv6().source())
                                                    : reverse_path.kind() == NextHop::Kind::local;
    return has_own_source ? queue : std::nullopt;
}

void read_frame(Burst& burst, std::size_t i, Origin origin, const ForwardingTables& tables,
                LinuxTrips& trips) {
    const Interface& out = *burst.ingresses[0].interface;
    const bool is_tagged = VlanTags::size_in(burst.frame(i).bytes()) != 0;
    if (is_tagged && out.strips.load(std::memory_order_relaxed)) {
        strip_within_tags(burst, i, tables);
    }
    const Frame frame = burst.frame(i);
    const auto ip = Contents(frame.bytes()).ip();
    const NextHop reverse_path =
        ip ? tables.next_hops.get(tables.route_to(ip->source())) : NextHop(NextHop::Kind::local);
    Packet& packet = burst.packet(i);
    begin_record(packet, frame.size() - EthernetHeader::size, out.index,
                 !came_from_a_router(reverse_path, tables.interfaces));
    packet.actions = Actions::none();
    packet.next_hop = NextHop(out.index, MacAddress());
    if (ip && !is_tagged) {
        record_headers(burst, i, *ip, find_option_in(*ip, tables));
        const bool has_room = frame.has_room_for_option(ip->family());
        trips.end(packet, *ip, has_room ? out.mtu.load(std::memory_order_relaxed) : 0,
                  burst.now.ticks);
    }
    if (const auto queue =
            origin == Origin::own ? control_queue_for(frame, reverse_path, tables) : std::nullopt) {
        packet.traffic_class = sched::TrafficClass::control;
        packet.flow = *queue;
    }
}

}  // namespace

void from_linux(Burst& burst, Origin origin, ForwardingTables& tables, LinuxTrips& trips) {
    PacketSet with_deadline;
    for (const std::size_t i : burst.forwarding) {
        read_frame(burst, i, origin, tables, trips);
        with_deadline.add_if(burst.packet(i).has_deadline(), i);
    }
    find_streams_from_linux(burst, with_deadline, tables);
}

}  // namespace hoplax::step
