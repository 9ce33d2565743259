#include "tests/router/rig.hpp"
#include "tools/source/random.hpp"

namespace hoplax::test {
namespace {

struct Multicast : Rig {
    static IpAddress group_of(Family family) {
        return *IpAddress::parse(family == Family::ipv4 ? "239.129.1.2" : "ff05::1:2");
    }

    /// In both families, from port 1.
    static void route(MulticastRoute like, const std::vector<std::pair<PortIndex, int>>& branches) {
        like.in = interface_of(1);
        for (const auto& [out, threshold] : branches) {
            like.branches.push_back({interface_of(out), static_cast<std::uint8_t>(threshold)});
        }
        std::vector<MulticastRoute> both(2, like);
        both[0].group = group_of(Family::ipv4);
        both[1].group = group_of(Family::ipv6);
        plane().tables().multicast.replace(std::make_unique<MulticastTable>(both),
                                           plane().tables().rcu);
    }

    static Bytes frame(Family family, int ttl = 64, const Bytes& payload = Bytes(14),
                       const std::optional<Option>& option = {}) {
        const MacAddress mac(family == Family::ipv4 ? 0x0201'015e'0001 : 0x0200'0100'3333);
        const auto limit = static_cast<std::uint8_t>(ttl);
        if (family == Family::ipv4) {
            return UdpPacket{.to_mac = mac,
                             .to = group_of(family).ipv4(),
                             .ttl = limit,
                             .options = option ? bytes_of(*option) : Bytes(),
                             .payload = payload}
                .frame();
        }
        return Udp6Packet{.to_mac = mac,
                          .to = group_of(family).ipv6(),
                          .ttl = limit,
                          .options = option ? ipv6_bytes_of(*option) : Bytes(),
                          .payload = payload}
            .frame();
    }

    static Bytes from_us(Bytes sent_frame) {
        own_mac.store(&sent_frame.at(6));
        return sent_frame;
    }
};

TEST_F(Multicast, EachBranchGetsItsOwnHeadersAndLargePayloadsAreSharedWhereTheDeviceAllows) {
    route({}, {{2, 1}, {3, 1}, {vlan_10, 1}, {vlan_20, 1}});
    interface(vlan_10).strips = true;
    plane().set_queue(2, {.link_delay = 1min});
    Random random(2);
    for (const Family family : families) {
        for (const std::size_t size : {0, 300, 900, 1400}) {
            Bytes payload(size);
            std::ranges::generate(payload, [&] { return random.below(256); });
            inject({frame(family, 64, payload, Option{.hops = Hops(3), .budget = 10min})});
            const auto expected = [&](Budget left) {
                return from_us(frame(family, 63, payload, Option{.hops = Hops(2), .budget = left}));
            };
            const auto budget_of = [](const Bytes& copy) {
                return carried_option(copy).value().budget.value();
            };
            const Bytes delayed = sent(1, 2).at(0);
            EXPECT_EQ(delayed, expected(budget_of(delayed)));
            EXPECT_LE(budget_of(delayed), 9min);
            const Bytes whole = sent(1, 3).at(0);
            EXPECT_EQ(whole, expected(budget_of(whole)));
            EXPECT_GT(budget_of(whole), 9min);
            const std::vector<Bytes> on_trunk = sent(2, 0);
            EXPECT_THAT(on_trunk, ElementsAre(tagged(from_us(frame(family, 63, payload)), 10),
                                              tagged(expected(budget_of(on_trunk.at(1))), 20)));
        }
    }
    EXPECT_EQ(count(1, Stat::copies), 8 * 3);
    rte_eth_dev_info pcap{};  // which takes chains in DPDK 24.11, and not in 22.11
    ASSERT_EQ(rte_eth_dev_info_get(3, &pcap), 0);
    const bool pcap_takes_chains = (pcap.tx_offload_capa & RTE_ETH_TX_OFFLOAD_MULTI_SEGS) != 0;
    EXPECT_EQ(std::tuple(wire(2).chains.load(), wire(3).chains.load(), wire(0).chains.load()),
              std::tuple(4, pcap_takes_chains ? 4 : 0, 8));
}

TEST_F(Multicast, ACopyThatIsTrimmedOrDroppedLeavesTheOthersWhole) {
    route({}, {{0, 1}, {2, 1}});
    for (const int trim : {0, 2}) {
        wire(0).stalled = true;
        plane().set_queue(0, {.limit = 8, .trim_above = {1ns, 2ns}, .rate = Rate{100'000'000}});
        const Bytes one = frame(
            Family::ipv4, 64, Bytes(1000, 7),
            Option{static_cast<std::uint8_t>(trim * Option::trim_quarter), Hops(2), {}, 1min});
        inject(std::vector(200, one));
        for (Bytes& copy : sent(200, 2)) {
            EXPECT_TRUE(copy.size() == one.size() && udp_checksum_is_right(header_in(copy)));
        }
        wire(0).stalled = false;
    }
    EXPECT_GT(count(0, DropReason::queue_full), 200);
    EXPECT_GT(count(0, Stat::trimmed), 0);
}

TEST_F(Multicast, KeepsToTheIncomingInterfaceTheTtlAndTheMtu) {
    route({}, {{2, 1}, {3, 16}});
    interface(2).mtu = 1280;
    for (const Family family : families) {
        inject({frame(family)}, 0);
        inject({frame(family, 1), frame(family, 2), frame(family, 16), frame(family, 17),
                frame(family, 64, Bytes(1300))});
        EXPECT_EQ(sent(3, 2).size(), 3);
        EXPECT_EQ(sent(2, 3).size(), 2);
        EXPECT_THAT(given_to_linux(), ElementsAre(PuntReason::multicast));
    }
    EXPECT_EQ(count(0, DropReason::wrong_interface), 2);
    EXPECT_EQ(count(1, DropReason::multicast_too_big), 2);
}

TEST_F(Multicast, NoCopyLeavesByAVlanThatIsDown) {
    route({}, {{2, 1}, {vlan_10, 1}});
    interface(vlan_10).enabled = false;
    inject({frame(Family::ipv4), frame(Family::ipv6)});
    EXPECT_EQ(sent(2, 2).size(), 2);
    EXPECT_EQ(count(1, DropReason::port_down), 2);
    EXPECT_THAT(sent(0, 0), testing::IsEmpty());
}

TEST_F(Multicast, ARouteForOneSourceGoesBeforeOneForAny) {
    const IpAddress group = group_of(Family::ipv4);
    plane().tables().multicast.replace(
        std::make_unique<MulticastTable>(std::vector<MulticastRoute>{
            {group, {}, interface_of(1), {{interface_of(2)}}},
            {group, ip("10.0.1.7"), interface_of(1), {{interface_of(3)}}}}),
        plane().tables().rcu);
    inject({frame(Family::ipv4), UdpPacket{.from = ip("10.0.1.7"), .to = group.ipv4()}.frame(),
            UdpPacket{.to = group.ipv4(), .options = {148, 4, 0, 0}}.frame()});
    EXPECT_EQ(sent(1, 2).size(), 1);
    EXPECT_EQ(sent(1, 3).size(), 1);
    EXPECT_THAT(given_to_linux(), ElementsAre(PuntReason::multicast)) << "for its router alert";
}

TEST_F(Multicast, IsPolicedAndMarkedOnceForAllCopies) {
    route({}, {{2, 1}, {3, 1}});
    set_ingress({.trust = false}, {{"udp", {.hops = Hops(5), .budget = 1min}}},
                {"udp and len > 1000"});
    for (const Family family : families) {
        inject({frame(family, 64, Bytes(1200)),
                frame(family, 64, Bytes(600), Option{.hops = Hops(9)})});
        for (const PortIndex out : {2, 3}) {
            EXPECT_EQ(carried_option(sent(1, out).at(0)).value().hops, Hops(4));
        }
    }
    EXPECT_EQ(count(1, Stat::marked), 2);
}

TEST_F(Multicast, LinuxSeesWhatItNeedsOfItsOwnRoutesAndCannotForwardThatAgain) {
    route({.is_in_linux = true}, {{2, 1}});
    for (const Family family : families) {
        inject(std::vector(5, frame(family)));
        EXPECT_EQ(sent(5).size(), 5);
        const std::vector<Punted> samples = punted();
        ASSERT_EQ(samples.size(), 1);
        EXPECT_EQ(samples[0].frame, frame(family, 1));

        inject({frame(family)}, 0);
        inject({frame(family, 64, Bytes(1480))});
        plane().tables().detour[family] = true;
        inject({frame(family)});
        EXPECT_THAT(given_to_linux(),
                    ElementsAre(PuntReason::multicast, PuntReason::too_big, PuntReason::detour));
        plane().tables().detour[family] = false;
    }
    route({.has_member = true}, {{2, 1}});
    inject(std::vector(5, frame(Family::ipv4, 64, Bytes(900))));
    EXPECT_EQ(sent(5).size(), 5);
    EXPECT_EQ(punted().size(), 5);

    plane().tables().detour.ipv4 = true;
    inject({frame(Family::ipv4)});
    EXPECT_EQ(punted().size(), 1);
    EXPECT_EQ(count(2, Stat::tx_packets), 15) << "a firewall is not bypassed";
}

}  // namespace
}  // namespace hoplax::test
