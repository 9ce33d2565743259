#include "dataplane/forward/steps.hpp"
#include "dataplane/wire/contents.hpp"
#include "tests/router/rig.hpp"

namespace hoplax::test {
namespace {

class FindCircuits : public Rig {
protected:
    using Direction = CircuitTable::Direction;
    using Target = CircuitTable::Target;

    static constexpr Target fallback{70'000, 9};

    static CircuitTable::Entry entry(Direction direction, const char* prefix, Target target) {
        return {*Prefix::parse(prefix), direction, target};
    }

    /// Frees the burst's packets.
    static std::vector<Target> targets_in(Burst& burst, PacketSet packets,
                                          const CircuitTable& table) {
        for (std::size_t i = 0; i < burst.mbufs.size(); ++i) {
            burst.packet(i).circuit = untouched.circuit;
            burst.packet(i).transmit_queue = untouched.shard;
        }
        step::find_circuits(burst, packets, table);
        std::vector<Target> targets;
        for (std::size_t i = 0; i < burst.mbufs.size(); ++i) {
            targets.push_back({burst.packet(i).circuit, burst.packet(i).transmit_queue});
        }
        rte_pktmbuf_free_bulk(burst.mbufs.data(), burst.mbufs.size());
        return targets;
    }

    static constexpr Target untouched{123, 45};
};

TEST_F(FindCircuits, AgreesWithTheTableWhicheverDirectionsAndFamiliesItHas) {
    const std::vector all{
        entry(Direction::to, "10.0.2.0/25", {1, 1}),   entry(Direction::to, "10.0.2.7", {2, 63}),
        entry(Direction::from, "10.0.1.0/26", {3, 2}), entry(Direction::to, "239.0.0.0/8", {4, 0}),
        entry(Direction::to, "fd00:2::/120", {5, 3}),  entry(Direction::from, "fd00:1::2", {6, 4})};
    std::vector<Bytes> frames;
    for (const bool is_odd : {false, true}) {
        for (const char* to : {"10.0.2.2", "10.0.2.7", "10.0.2.200", "239.1.1.1"}) {
            for (const char* from : {"10.0.1.2", "10.0.1.99"}) {
                frames.push_back(
                    UdpPacket{.from = ip(from), .to = ip(to), .options = Bytes(is_odd ? 4 : 0, 1)}
                        .frame());
            }
        }
        frames.push_back(Udp6Packet{.to = ip6(is_odd ? "fd00:2::2" : "fd00:2::102")}.frame());
        frames.push_back(Udp6Packet{.from = ip6(is_odd ? "fd00:1::3" : "fd00:1::4")}.frame());
    }
    for (std::uint64_t chosen = 0; chosen < 1U << all.size(); ++chosen) {
        std::vector<CircuitTable::Entry> entries;
        for (const std::size_t i : PacketSet(chosen)) {
            entries.push_back(all[i]);
        }
        const CircuitTable table(entries, fallback);
        const PacketSet packets = PacketSet::below(frames.size()) - PacketSet(chosen % 3);
        std::vector<Target> expected;
        for (Bytes& frame : frames) {
            const IpHeader header = *Contents(frame).ip();
            expected.push_back(packets.has(expected.size())
                                   ? table.find(header.source(), header.destination())
                                   : untouched);
        }
        Burst burst;
        begin_by_hand(burst, frames);
        step::parse(burst, plane().tables());
        ASSERT_EQ(targets_in(burst, packets, table), expected) << chosen;
    }
}

TEST_F(FindCircuits, SortsWhatLinuxSendsButLeavesItsControlTrafficOutOfAllCircuits) {
    const std::vector entries{entry(Direction::to, "10.0.2.0/24", {1, 1}),
                              entry(Direction::to, "fd00:2::/64", {2, 2})};
    Bytes arp(42);
    store_be16(&arp[12], ETHERTYPE_ARP);
    Bytes not_ip = UdpPacket().frame();
    store_be16(&not_ip[12], 0x88b5);
    Bytes cut = UdpPacket().frame();
    cut.resize(30);
    Bytes solicitation = Udp6Packet{.from_port = 0, .ttl = 255, .payload = Bytes(16)}.frame();
    solicitation[20] = IPPROTO_ICMPV6;
    solicitation[54] = 135;
    Burst burst;
    begin_by_hand(burst, {UdpPacket().frame(), Udp6Packet().frame(), tagged(UdpPacket().frame(), 7),
                          not_ip, cut, arp, solicitation});
    const auto trips = std::make_unique<LinuxTrips>();
    step::from_linux(burst, Origin::own, plane().tables(), *trips);
    EXPECT_THAT(
        targets_in(burst, burst.forwarding, CircuitTable(entries, fallback)),
        ElementsAre(Target{1, 1}, Target{2, 2}, fallback, fallback, fallback, Target{}, Target{}));
}

}  // namespace
}  // namespace hoplax::test
