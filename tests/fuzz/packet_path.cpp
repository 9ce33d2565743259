#include "tests/fuzz/packet_path.hpp"

#include "dataplane/device/eal.hpp"
#include "dataplane/forward/key_flows.hpp"
#include "dataplane/forward/offloads.hpp"
#include "dataplane/forward/steps.hpp"
#include "dataplane/forward/trim.hpp"
#include "dataplane/tables/rtp/source_table.hpp"
#include "dataplane/wire/contents.hpp"
#include "tests/fuzz/require.hpp"

namespace hoplax::fuzz {
namespace {

struct Path {
    Path() {
        auto vlans = std::make_unique<VlanTable>();
        (*vlans)[1] = vlan.index = InterfaceIndex{1};
        (*vlans)[2] = VlanTable::of_linux;
        port.vlans.swap(vlans);
        vlan.vlan = 1;
        for (Interface* interface : {&port, &vlan}) {
            interface->counters = std::vector<Counters>(1);
            interface->is_on_trunk = true;
        }
        tables.next_hops.set(NextHopId{999}, NextHop({}, MacAddress(2)));
        require(tables.routes.set({{}, 1}, NextHopId{999}));
        require(tables.ipv6_routes.set({IpAddress::any(Family::ipv6), 1}, NextHopId{999}));
        for (const Family family : families) {
            classifiers[family] = std::make_shared<rules::Classifier>(
                std::vector{Filter("udp[8] & 1 == 1 or tcp port 80"),
                            Filter("udp[200] + udp[9] == 7 or ip6[50] + ip6[300] == 7")},
                family);
        }
    }

    Eal eal{{{std::nullopt, 192 << 20}}, {}};
    ForwardingTables tables{1024, 1};
    Interface& port = tables.interfaces[{}];
    Interface& vlan = tables.interfaces[InterfaceIndex{1}];
    ByFamily<IngressPolicy::Filters> classifiers;
    IngressPolicy::RtpSources rtp_sources{std::make_unique<rtp::SourceTable>()};
    LinuxTrips trips;
};

/// An mbuf whose buffer ends with the frame, or at `least_room`, so that a read past that shows.
struct Buffer {
    static constexpr std::uint16_t headroom = 24;

    Buffer(std::string_view frame, std::size_t least_room)
        : bytes(headroom + std::max(frame.size(), least_room)) {
        std::ranges::copy(frame, bytes.begin() + headroom);
        mbuf.buf_addr = bytes.data();
        mbuf.data_off = headroom;
        mbuf.pkt_len = mbuf.data_len = static_cast<std::uint16_t>(frame.size());
        // A fuzzer would hardly ever hit on the checksum.
        if (const auto ip = ipv4_header_of(Frame::of(&mbuf).bytes()); ip && frame[6] == 0) {
            ip->compute_checksum();
        }
    }

    std::vector<std::uint8_t> bytes;
    rte_mbuf mbuf{};
    Packet record{};
};

void begin(Burst& burst, Buffer& buffer, Interface& interface) {
    burst.mbufs.push_back(&buffer.mbuf);
    burst.begin(interface, 0, {1 << 30, 1 << 20});
}

/// Returns whether the frame got through.
bool leaves(const Burst& burst, const Interface& interface, const ForwardingTables& tables) {
    require(burst.forwarding.size() + burst.dropped.size() + burst.punted.size() == 1);
    Batch<Packet*> packets;
    Counters& counters = *burst.ingresses[0].counters;
    step::plan_departure(burst, burst.forwarding, {interface, counters, 0}, packets);
    key_flows(packets, false);
    for (Packet* packet : packets) {
        if (packet->trim_quarters() != 0) {
            trim_datagram(*packet, packet->trim_quarters());
        }
    }
    rte_mbuf* mbuf = nullptr;
    const sched::LinkDelay link_delay({.link_delay = std::chrono::milliseconds(1)},
                                      router_tick_rate);
    step::depart(packets, {burst.now, link_delay, tables, 0}, interface, &mbuf, counters);
    return mbuf != nullptr;
}

}  // namespace

void packet_path(std::string_view input) {
    using namespace std::chrono_literals;
    static Path path;
    if (input.empty()) {
        return;
    }
    const auto chosen = [&](int bit) { return (input[0] >> bit & 1) != 0; };
    // The vector body and the classifier read beyond a frame, as every real buffer allows.
    const bool is_roomy = chosen(3);
    const Policing policing{.trust = !chosen(0),
                            .rate = chosen(6) ? std::optional(Rate{1000}) : std::nullopt,
                            .min_laxity = chosen(1) ? std::optional(1s) : std::nullopt};
    IngressPolicy::Rules all;
    if (is_roomy) {
        all = {path.classifiers, chosen(4) ? 1U : 0U};
        all.marks.resize(2 - all.drops, {.deadline = 1s, .adds_option = input.size() % 7 != 0});
        all.marks.back().since = Since::rtp;
        all.rtp_sources = path.rtp_sources;
    }
    for (const Family family : families) {
        path.tables.detour[family] = chosen(5);
    }
    for (Interface* interface : {&path.port, &path.vlan}) {
        interface->ingress_policy.replace(std::make_unique<IngressPolicy>(policing, all, 1),
                                          path.tables.rcu);
        interface->forwards_ipv6 = input.size() % 16 != 0;
        interface->strips = chosen(2);
        interface->timing = input.size() % 3 < 2
                                ? std::optional(static_cast<Timing>(input.size() % 3))
                                : std::nullopt;
    }
    Interface& out = input.size() % 5 < 2 ? path.vlan : path.port;

    Buffer buffer(input.substr(1),
                  is_roomy ? input.size() + Option::size * 5 + rules::Classifier::read_ahead : 0);
    Burst burst;
    begin(burst, buffer, path.port);
    finish_checksums(burst.mbufs);
    drop_unsegmented(burst, 1500);
    step::parse(burst, path.tables, {.ipv4 = is_roomy, .ipv6 = chosen(7)});
    step::accept(burst, path.tables);
    step::filter(burst);
    step::police(burst);
    step::find_streams(burst, path.tables);
    step::route(burst, path.tables);
    step::classify(burst, path.tables);
    step::to_linux(burst, burst.ingresses[0], path.tables);
    if (!burst.punted.empty() && buffer.record.comes_back) {
        path.trips.begin(buffer.record, burst.ip(0), burst.now.ticks);
    }
    if (leaves(burst, out, path.tables)) {
        const IpHeader ip = Contents(Frame::of(&buffer.mbuf).bytes()).ip().value();
        require(ip.is_ipv6() ? !ip.scan_options(hop_by_hop::default_type).malformed
                             : ip.ipv4().checksum_is_right());
        require(!out.strips || !ip.find_option());
    }

    if (input.size() > EthernetHeader::size) {
        Buffer own(input.substr(1), 16);  // a tag is put in by reading so much at once
        Burst from_linux;
        begin(from_linux, own, out);
        step::from_linux(from_linux, Origin::own, path.tables, path.trips);
        require(leaves(from_linux, out, path.tables));
    }
}

}  // namespace hoplax::fuzz
