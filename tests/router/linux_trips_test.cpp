#include "tests/router/flows.hpp"

namespace hoplax::test {
namespace {

struct OnTheDetour : AFlow {
    OnTheDetour() {
        plane().tables().detour.ipv4 = true;
        plane().tables().detour.ipv6 = true;
    }

    /// Offers the packet to the router's own address.
    static void inject_for_the_router(UdpPacket packet) {
        packet.to = ip("10.0.1.1");
        const Prefix own{packet.to, 32};
        ASSERT_TRUE(plane().tables().routes.set(own, fixed_id(NextHop::Kind::local)));
        inject({packet.frame()});
        plane().tables().routes.erase(own);
    }

    /// As masquerade would, but for the UDP checksum.
    static void come_back(Bytes frame, bool has_ports = true) {
        const bool is_ipv6 = frame[12] == 0x86;
        const IpHeader ip(is_ipv6 ? Family::ipv6 : Family::ipv4, &frame[14]);
        frame[is_ipv6 ? 14 + 23 : 14 + 15] ^= 0x40;
        if (has_ports) {
            frame[14 + (is_ipv6 ? 40 + ip.ipv6().chain().size : ip.ipv4().size())] ^= 0x40;
        }
        ip.compute_checksum();
        send_from_linux(frame, Origin::forwarded);
    }
};

TEST_F(OnTheDetour, APacketKeepsItsDeadlineWithNoOptionAndBehindNat) {
    set_ingress({}, {{"dst port 1", without_option}, {"dst port 2", with_option}});
    block_the_link();
    inject({datagram(100, 1), datagram(1400, 2), Udp6Packet{.to_port = 1}.frame(),
            UdpPacket{.from_port = 7, .to_port = 3, .payload = Bytes(100)}.frame()});
    const auto all = punted();
    ASSERT_EQ(all.size(), 4);
    EXPECT_EQ(all[0].reason, PuntReason::detour);
    come_back(all[0].frame);
    EXPECT_EQ(waiting_with_deadlines(), 0) << "though it has the same payload as another";
    for (const Punted& one : std::span(all).subspan(1)) {
        EXPECT_EQ(one.reason, PuntReason::detour_deadline);
        EXPECT_EQ(carried_option(one.frame), std::nullopt);
        come_back(one.frame);
    }
    EXPECT_EQ(waiting_with_deadlines(), 3);
    come_back(all[1].frame);
    EXPECT_EQ(waiting_with_deadlines(), 3) << "a copy gains nothing";
    pass(2min);
    free_the_link(5);
    EXPECT_EQ(count(2, Stat::late), 3);
    EXPECT_EQ(interface(1).ingress_policy.get()->counts_of(0).late, 2);
}

TEST_F(OnTheDetour, OnePayloadForManyReceiversHasEachOnesOwnDeadline) {
    set_ingress({}, {{"udp dst portrange 2-100", without_option}});
    block_the_link();
    for (std::uint16_t port = 1; port <= 40; ++port) {
        inject({datagram(100, port)});
    }
    const auto all = punted();
    send_from_linux(all.at(0).frame, Origin::forwarded);
    EXPECT_EQ(waiting_with_deadlines(), 0) << "no rule matches the first";
    for (const Punted& one : std::span(all).subspan(1)) {
        come_back(one.frame);
    }
    EXPECT_EQ(waiting_with_deadlines(), 39);
}

TEST_F(OnTheDetour, AnAnswerKeepsItsDeadlineThoughNatGivesItAnotherDestination) {
    set_ingress({}, {{"udp", without_option}});
    block_the_link();
    for (std::uint16_t port = 61'000; port < 61'020; ++port) {
        inject_for_the_router({.to_port = port});
    }
    EXPECT_EQ(given_to_linux().size(), 20);
    for (std::uint16_t port = 1; port <= 20; ++port) {
        send_from_linux(UdpPacket{.to_port = port}.frame(), Origin::forwarded);
    }
    EXPECT_EQ(waiting_with_deadlines(), 20);
}

TEST_F(OnTheDetour, AnAnswerKeepsItsDeadlineThoughAHairpinChangesItsSourcePortToo) {
    set_ingress({}, {{"udp", without_option}});
    block_the_link();
    inject_for_the_router({.from_port = 5004, .to_port = 61'000});
    EXPECT_EQ(given_to_linux().size(), 1);
    send_from_linux(UdpPacket{.from_port = 6000, .to_port = 1}.frame(), Origin::forwarded);
    EXPECT_EQ(waiting_with_deadlines(), 0) << "it has neither port";
    for (int copies = 0; copies < 2; ++copies) {
        send_from_linux(UdpPacket{.from_port = 6000, .to_port = 61'000}.frame(), Origin::forwarded);
        EXPECT_EQ(waiting_with_deadlines(), 1);
    }
}

TEST_F(OnTheDetour, ABudgetPaysForTheTimeInLinux) {
    set_ingress({}, {{"udp", {.hops = Hops(2), .budget = 100ms}}});
    inject({datagram(100), UdpPacket{.options = bytes_of({0, Hops(2), {}, 100ms})}.frame()});
    pass(10ms);
    const auto all = punted();
    pass(20ms);
    for (const Punted& one : all) {
        come_back(one.frame);
    }
    for (const Bytes& frame : sent(2)) {
        EXPECT_NEAR(carried_option(frame).value().budget.value().count(), 70'000, 2);
    }
}

TEST_F(OnTheDetour, ADatagramKeepsItsDeadlineThoughLinuxCutsItAnew) {
    set_ingress({}, {{"udp dst port 9000", without_option}});
    block_the_link();
    for (const Bytes& whole : {datagram(2500), Udp6Packet{.payload = Bytes(2500)}.frame()}) {
        inject(fragments_of(whole, 7));
        EXPECT_THAT(given_to_linux(), testing::Each(PuntReason::detour_deadline));
        const auto anew = fragments_of(whole, whole[12] == 0x86 ? 8 : 7, 800);
        for (const Bytes& part : anew) {
            come_back(part, &part == anew.data());
        }
    }
    EXPECT_EQ(waiting_with_deadlines(), 8);
}

TEST_F(OnTheDetour, NoFragmentBringsItsDatagramPastPoliceRate) {
    set_ingress({.rate = Rate{1000}, .burst = 1500}, {{"udp dst port 9000", without_option}});
    block_the_link();
    const auto parts = fragments_of(datagram(2500), 7);
    inject(parts);
    EXPECT_THAT(given_to_linux(), testing::Contains(PuntReason::detour_deadline));
    for (const Bytes& part : parts) {
        come_back(part, &part == parts.data());
    }
    EXPECT_EQ(waiting_with_deadlines(), 1) << "only the one that was paid for";
}

TEST_F(OnTheDetour, NoPacketInheritsTheDeadlineOfASmallerOne) {
    set_ingress({}, {{"len < 100", without_option}});
    block_the_link();
    const auto segment = [](std::size_t size) {
        Bytes frame = datagram(size);
        frame[14 + 9] = IPPROTO_TCP;
        store_be16(&frame[14 + 24], 0);
        store_be16(&frame[14 + 26], 0);
        header_in(frame).compute_checksum();
        return frame;
    };
    inject({segment(12)});
    EXPECT_THAT(given_to_linux(), ElementsAre(PuntReason::detour_deadline));
    come_back(segment(1400));
    EXPECT_EQ(waiting_with_deadlines(), 0);
    come_back(segment(12));
    EXPECT_EQ(waiting_with_deadlines(), 1);
}

TEST_F(OnTheDetour, BestEffortWithTheSameIdTakesNothingFromADatagram) {
    set_ingress({}, {{"udp dst port 9000", without_option}});
    block_the_link();
    inject(fragments_of(datagram(2500, 1, 1), 7));
    const auto parts = fragments_of(datagram(2500), 7);
    inject(parts);
    given_to_linux();
    for (const Bytes& part : parts) {
        come_back(part, &part == parts.data());
    }
    EXPECT_EQ(waiting_with_deadlines(), 3);
}

TEST_F(OnTheDetour, APolicedFragmentMakesTheTripWithoutItsOptionAndGetsItBack) {
    set_ingress({.rate = Rate{1'000'000}});
    const Option option = option_in(1min, 5);
    inject({UdpPacket{.fragment = 0x2000, .options = bytes_of(option), .payload = Bytes(992)}
                .frame()});
    const Bytes frame = punted().at(0).frame;
    EXPECT_EQ(carried_option(frame), std::nullopt);
    come_back(frame);
    Bytes out = sent(1).at(0);
    EXPECT_EQ(carried_option(out), (Option{0, Hops(4), option.deadline}));
    EXPECT_TRUE(header_in(out).checksum_is_right());
}

}  // namespace
}  // namespace hoplax::test
