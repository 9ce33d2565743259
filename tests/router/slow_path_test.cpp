#include "dataplane/wire/control_traffic.hpp"
#include "tests/router/rig.hpp"

namespace hoplax::test {
namespace {

/// 10.0.8.1 is the router's, and 10.0.9.0/24 a network on which no neighbour is known.
struct TheSlowPath : Rig {
    TheSlowPath() {
        EXPECT_TRUE(plane().tables().routes.set({own}, fixed_id(NextHop::Kind::local)));
        EXPECT_TRUE(plane().tables().routes.set(unknown, on_link_id(interface_of(2))));
        plane().tables().own_ipv6.replace(std::make_unique<std::vector<Ipv6Address>>(1, own_ipv6),
                                          plane().tables().rcu);
    }

    ~TheSlowPath() override {
        plane().tables().routes.erase({own});
        plane().tables().routes.erase(unknown);
    }

    static PuntReason reason_for(const Bytes& frame) {
        inject({frame});
        return given_to_linux().at(0);
    }

    static Bytes ipv6_ntp(const Ipv6Address& from, const Ipv6Address& to) {
        return Udp6Packet{.from = from, .to = to, .from_port = 123, .to_port = 123, .ttl = 255}
            .frame();
    }

    static bool is_sent_as_control(const UdpPacket& packet, Origin origin = Origin::own) {
        return is_frame_sent_as_control(packet.frame(), origin);
    }

    static bool is_frame_sent_as_control(const Bytes& frame, Origin origin = Origin::own) {
        const auto control = [] { return plane().status(2).classes.front().waits.total(); };
        const std::uint64_t before = control();
        send_from_linux(frame, origin);
        sent(1);
        return control() != before;
    }

    using Packets = std::function<UdpPacket(std::uint32_t)>;

    /// How many of twelve packets reach Linux, each right behind more of a `flood`, of which one
    /// comes each `gap`. Linux takes a burst each millisecond.
    static std::size_t count_beside(const Packets& flood, Duration gap, const Packets& light) {
        constexpr std::uint32_t packets = 2400;
        std::size_t arrived = 0;
        const auto count_light = [&](const std::vector<Punted>& taken) {
            arrived += std::ranges::count(taken, 42 + 99,
                                          [](const Punted& one) { return one.frame.size(); });
        };
        for (std::uint32_t i = 0; i < packets; ++i) {
            inject({flood(i).frame()});
            if (i % 100 == 99 && i >= packets - 1200) {
                UdpPacket packet = light(i / 100);
                packet.payload.resize(99);
                inject({packet.frame()});
            }
            pass(gap);
            if ((i + 1) * gap / 1ms != i * gap / 1ms) {
                count_light(punted(1));
            }
        }
        count_light(punted());
        pass(1s);
        return arrived;
    }

    /// From all at once to less than even the strictest limit. At 30 us a flood to one service is
    /// nearly all light, so it is Linux that keeps the ring from filling.
    static constexpr std::array<Duration, 4> flood_gaps{0us, 2us, 30us, 1ms};

    static Ipv4Address host(std::uint32_t network, std::uint32_t number) {
        return Ipv4Address(0x0a00'0001 + (network << 8) + number % 250);
    }

    const Ipv4Address own = ip("10.0.8.1");
    const Ipv6Address own_ipv6{{0xfd, 1}};
    const Ipv6Address other_ipv6{{0xfd, 2}};
    const Prefix unknown{ip("10.0.9.0"), 24};
};

TEST_F(TheSlowPath, OnlyWhatIsForAServiceOfThisRouterTakesTheWayOfControl) {
    EXPECT_EQ(reason_for(UdpPacket{.to = own, .to_port = 123}.frame()), PuntReason::control);
    EXPECT_EQ(reason_for(UdpPacket{.to = ip("224.0.0.9"), .to_port = 520}.frame()),
              PuntReason::control);
    EXPECT_EQ(reason_for(UdpPacket{.to = own, .from_port = 123}.frame()), PuntReason::local);
    EXPECT_EQ(reason_for(UdpPacket{.to = ip("239.1.1.1"), .to_port = 123}.frame()),
              PuntReason::multicast);
    EXPECT_EQ(reason_for(UdpPacket{.to_mac = MacAddress(~0ULL), .to_port = 123}.frame()),
              PuntReason::multicast);
    interface(1).forwards_ipv6 = false;
    EXPECT_EQ(reason_for(ipv6_ntp(other_ipv6, other_ipv6)), PuntReason::not_ipv4);
    EXPECT_EQ(reason_for(ipv6_ntp(other_ipv6, own_ipv6)), PuntReason::control);
    EXPECT_EQ(reason_for(ipv6_ntp(other_ipv6, {{0xff, 2}})), PuntReason::control);
    EXPECT_EQ(reason_for(ipv6_ntp(other_ipv6, {{0xff, 5}})), PuntReason::not_ipv4);
}

TEST_F(TheSlowPath, OnlyThisRoutersOwnServicesAndClientsGetTheControlClass) {
    EXPECT_TRUE(is_sent_as_control({.from = own, .from_port = 123}));
    EXPECT_TRUE(is_sent_as_control({.from = own, .from_port = 49'152, .to_port = 3784}));
    EXPECT_FALSE(is_sent_as_control({.from = own, .from_port = 5201, .to_port = 123}))
        << "another service, to a client that chose its port";
    EXPECT_FALSE(is_sent_as_control({.from = own, .from_port = 123}, Origin::forwarded))
        << "by NAT";
    EXPECT_FALSE(is_sent_as_control({.from_port = 123}));
    EXPECT_TRUE(is_frame_sent_as_control(ipv6_ntp(own_ipv6, other_ipv6)));
    EXPECT_FALSE(is_frame_sent_as_control(ipv6_ntp(other_ipv6, other_ipv6)));

    Bytes bgp = UdpPacket{.from = own, .from_port = 179}.frame();
    bgp[14 + 9] = IPPROTO_TCP;
    EXPECT_TRUE(is_frame_sent_as_control(bgp));
    bgp[14 + 20 + 13] = 0x04;
    EXPECT_FALSE(is_frame_sent_as_control(bgp)) << "a reset";
}

TEST_F(TheSlowPath, JumboIsIsHellosAndOspfsFragmentsAreControlBothWays) {
    Bytes hello = UdpPacket{.to_mac = *MacAddress::parse("01:80:c2:00:00:15")}.frame();
    store_be16(&hello[12], 0x8870);
    Bytes update = Udp6Packet{.from = own_ipv6,
                              .to = {{0xff, 2}},
                              .extensions = {{IPPROTO_FRAGMENT, {0, 0, 5, 0, 0, 0, 0, 7}}}}
                       .frame();
    update[54] = 89;
    for (const Bytes& frame :
         {hello, update,
          UdpPacket{.from = own, .to = ip("224.0.0.2"), .from_port = 646, .to_port = 646}
              .frame()}) {
        EXPECT_EQ(reason_for(frame), PuntReason::control);
        EXPECT_TRUE(is_frame_sent_as_control(frame));
    }
}

TEST_F(TheSlowPath, WhatAHostCanProvokeSharesNoQueueWithWhatKeepsTheNetworkUp) {
    const auto arp = [](MacAddress to, std::uint8_t operation) {
        Bytes frame = UdpPacket{.to_mac = to}.frame();
        store_be16(&frame[12], ETHERTYPE_ARP);
        store_be16(&frame[20], operation);
        return frame;
    };
    const auto bgp = [&](std::uint8_t flags) {
        Bytes frame = UdpPacket{.from = own, .from_port = 179}.frame();
        frame[14 + 9] = IPPROTO_TCP;
        frame[14 + 20 + 13] = flags;
        return frame;
    };
    std::set<std::uint8_t> queues;
    for (Bytes frame : {arp(MacAddress(~0ULL), 1), arp(neighbour_mac, 1), arp(neighbour_mac, 2),
                        bgp(0x12), bgp(0x10), UdpPacket{.from_port = 123}.frame(),
                        UdpPacket{.from_port = 50'000, .to_port = 123}.frame(),
                        UdpPacket{.from_port = 50'000, .to_port = 3784}.frame()}) {
        EXPECT_TRUE(queues.insert(control_traffic::queue_for(frame).value()).second)
            << queues.size();
    }
}

TEST_F(TheSlowPath, AFloodToOneNeighbourLeavesRoomEvenForItsOwnSender) {
    stop_the_clock();
    for (const Duration gap : flood_gaps) {
        EXPECT_EQ(count_beside([](auto) { return UdpPacket{.to = host(9, 99)}; }, gap,
                               [](auto i) { return UdpPacket{.to = host(9, i)}; }),
                  12)
            << duration_text(gap);
    }
    EXPECT_GT(count(1, DropReason::slow_path_limit), 4000);
}

TEST_F(TheSlowPath, AFloodFromOneSourceOrToOneServiceLeavesRoomForOthers) {
    stop_the_clock();
    for (const Duration gap : flood_gaps) {
        SCOPED_TRACE(duration_text(gap));
        EXPECT_EQ(
            count_beside(
                [](auto i) { return UdpPacket{.from = host(5, 0), .to = host(30 + i / 250, i)}; },
                gap, [](auto i) { return UdpPacket{.from = host(6, i), .to = host(40, 0)}; }),
            12);
        EXPECT_EQ(
            count_beside(
                [&](auto i) { return UdpPacket{.from = host(30 + i / 250, i), .to = own}; }, gap,
                [&](auto i) { return UdpPacket{.from = host(6, i), .to = own, .to_port = 22}; }),
            12);
    }
    EXPECT_GT(count(1, DropReason::slow_path_limit), 8000);
}

TEST_F(TheSlowPath, ADetourTakesAllThatLinuxMayForward) {
    plane().tables().detour.ipv4 = true;
    for (const Ipv4Address to : {host(2, 1), host(9, 1), host(40, 1), own}) {
        EXPECT_EQ(reason_for(UdpPacket{.to = to}.frame()), PuntReason::detour) << to.text();
    }
    EXPECT_EQ(reason_for(UdpPacket{.ttl = 1}.frame()), PuntReason::ttl_expired);
    EXPECT_EQ(reason_for(UdpPacket{.to = own, .to_port = 3784}.frame()), PuntReason::control);
}

}  // namespace
}  // namespace hoplax::test
