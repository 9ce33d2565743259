#include "dataplane/forward/hop_counts.hpp"
#include "dataplane/forward/steps.hpp"
#include "dataplane/wire/control_traffic.hpp"
#include "dataplane/wire/rsvp.hpp"

namespace hoplax::step {
namespace {

/// Zero if there is none.
std::size_t find_option_in(const std::optional<IpHeader>& ip, const ForwardingTables& tables) {
    const OptionScan scan = ip ? ip->scan_options(tables.ipv6_option) : OptionScan();
    return scan.malformed && ip->is_ipv6() ? 0 : scan.offset.value_or(0);
}

/// A frame of one of Linux's VLANs is best effort, so it need not keep its option until `depart`.
void strip_within_tags(Burst& burst, std::size_t i, const ForwardingTables& tables) {
    Frame frame = burst.frame(i);
    const std::size_t offset = find_option_in(Contents(frame.bytes()).ip(), tables);
    if (const auto tags = offset != 0 ? frame.take_tags_off() : std::nullopt) {
        frame.remove_options(offset);
        frame.put_tags_back(*tags);
        burst.data[i] = frame.data;
        (*burst.ingresses[0].counters)[Stat::stripped] += 1;
    }
}

/// Linux does not say where a packet came in, so the route to its source stands for that.
bool came_from_a_router(NextHop reverse_path, const Interfaces& interfaces) {
    return reverse_path.kind() == NextHop::Kind::forward &&
           !interfaces[reverse_path.interface()].is_edge.load(std::memory_order_relaxed);
}

void read_frame(Burst& burst, std::size_t i, Origin origin, const ForwardingTables& tables) {
    const bool is_tagged = VlanTags::size_in(burst.frame(i).bytes()) != 0;
    if (is_tagged && burst.ingresses[0].interface->strips.load(std::memory_order_relaxed)) {
        strip_within_tags(burst, i, tables);
    }
    const Frame frame = burst.frame(i);
    const Contents contents(frame.bytes());
    const auto ip = contents.ip();
    const NextHop reverse_path =
        ip ? tables.next_hops.get(tables.route_to(ip->source())) : NextHop(NextHop::Kind::local);
    burst.note_length(
        i, frame.size() - EthernetHeader::size,
        sched::Metadata{.is_entering = !came_from_a_router(reverse_path, tables.interfaces),
                        .traffic_class = sched::TrafficClass::best_effort});
    if (const std::size_t offset = is_tagged ? 0 : find_option_in(ip, tables)) {
        burst.note_option(i, offset, ip->option_at(offset));
        burst.ipv6.add_if(ip->is_ipv6(), i);
    }
    const bool has_own_source = ip && ip->is_ipv6() ? control_traffic::finds_neighbours(contents) ||
                                                          tables.is_own(ip->ipv6().source())
                                                    : reverse_path.kind() == NextHop::Kind::local;
    // A Path keeps its sender's address all the way.
    if (origin == Origin::own && ((ip && rsvp::is_ours(*ip)) ||
                                  (has_own_source && control_traffic::queue_for(frame.bytes())))) {
        burst.metadata[i].traffic_class = sched::TrafficClass::control;
    }
}

}  // namespace

void from_linux(Burst& burst, Origin origin, const ForwardingTables& tables) {
    for (const std::size_t i : burst.forwarding) {
        read_frame(burst, i, origin, tables);
    }
    find_streams_from_linux(burst, tables);
    const HopCounts hop_counts(burst);
    for (const std::size_t i : burst.with_option) {
        const Frame frame = burst.frame(i);
        if (const std::uint16_t fall = hop_counts.lower(i, frame); frame.family() == Family::ipv4) {
            frame.ipv4().mend_checksum(fall);
        }
    }
}

}  // namespace hoplax::step
