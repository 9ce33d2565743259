#include "tests/fuzz/packet_path.hpp"

#include "dataplane/device/eal.hpp"
#include "dataplane/forward/classify.hpp"
#include "dataplane/forward/edge.hpp"
#include "dataplane/forward/express.hpp"
#include "dataplane/forward/offloads.hpp"
#include "dataplane/forward/trim.hpp"
#include "dataplane/forward/validate.hpp"
#include "dataplane/wire/control_traffic.hpp"
#include "dataplane/wire/filter.hpp"

namespace hoplax::fuzz {
namespace {

struct Path {
    Path() {
        tables.next_hops.set(NextHopId{9}, NextHop(0, MacAddress(2)));
        require(tables.routes.set({{}, 1}, NextHopId{9}));
    }

    Eal eal{std::size_t{96} << 20, {}};
    ForwardingTables tables{1024, 1};
    Edge::Rule rule{PacketFilter(Filter("udp[8] & 1 == 1 or tcp port 80").program()),
                    {std::chrono::seconds(1)}};
    PortCounters counters;
};

/// An mbuf whose buffer ends where the frame does, so that a read past it shows.
struct Buffer {
    Buffer(std::string_view frame, std::size_t least_room)
        : bytes(16 + std::max(frame.size(), least_room)) {
        std::ranges::copy(frame, bytes.begin() + 16);
        mbuf.buf_addr = bytes.data();
        mbuf.data_off = 16;
        mbuf.pkt_len = mbuf.data_len = static_cast<std::uint16_t>(frame.size());
        // A fuzzer would hardly ever hit on the checksum.
        if (const auto ip = ipv4_header_of(Frame::of(&mbuf).bytes()); ip && frame[6] == 0) {
            ip->compute_checksum();
        }
    }

    std::vector<std::uint8_t> bytes;
    rte_mbuf mbuf{};
};

}  // namespace

void packet_path(std::string_view input) {
    static Path path;
    if (input.empty()) {
        return;
    }
    const auto chosen = [&](int bit) { return (input[0] >> bit & 1) != 0; };
    const Instant now{1 << 30, 1 << 20};
    Buffer buffer(input.substr(1), 0);
    const std::array mbufs{&buffer.mbuf};
    finish_checksums(mbufs);
    Burst burst;
    burst.take(mbufs);
    drop_unsegmented(burst, 1500);
    validate(burst, {});
    Edge edge({.trust = !chosen(0),
               .min_laxity = chosen(1) ? std::optional(std::chrono::seconds(1)) : std::nullopt},
              {path.rule});
    edge.police(burst, now, path.counters);
    route(burst, path.tables);
    edge.mark(burst, now, path.tables.links, path.tables.hops, path.counters);
    rewrite(burst, path.tables.links);
    Batch<sched::Packet> packets;
    classify(burst.frames, now, false, packets);
    require(packets.size() + burst.dropped.size() + burst.for_linux.size() == 1);
    hash_flows(packets);
    strip(std::span(packets).first(chosen(2) ? packets.size() : 0));
    for (const sched::Packet& packet : packets) {
        trim_datagram(packet, packet.trim_quarters);
        require(ipv4_header_of(Frame::of(&buffer.mbuf).bytes()).value().checksum_is_right());
    }

    Buffer roomy(input.substr(1), 64);  // as every real buffer is
    Classified ready;
    if (has_express()) {
        express(std::array{&roomy.mbuf}, path.tables.links[0], path.tables, now, ready);
    }
    require(ready.packets.size() <= packets.size());
    if (input.size() > ethernet_header_size) {
        classify_from_linux(Frame::of(&roomy.mbuf), now);
    }
}

}  // namespace hoplax::fuzz
