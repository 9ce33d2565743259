#include "tests/router/rig.hpp"
#include "tools/source/random.hpp"

namespace hoplax::test {
namespace {

struct TheEdge : Rig {
    /// The option with which the packet leaves. Its checksums must be right.
    static std::optional<Option> option_after(const UdpPacket& packet) {
        inject({packet.frame()});
        Bytes frame = sent(1).at(0);
        const Ipv4Header header = header_in(frame);
        EXPECT_TRUE(header.checksum_is_right() && udp_checksum_is_right(header));
        EXPECT_EQ(frame.size(), 14 + header.size() + 8 + packet.payload.size());
        return find_option(header.options());
    }

    const Option expired = option_in(-1min, 5);
};

TEST_F(TheEdge, TheFirstRuleThatMatchesMarks) {
    plane().tables().hops.default_count = 3;
    plane().tables().hops.set(ip("10.0.2.7"), 6);
    set_ingress({}, {{"udp dst port 1", {10min, Hops(9), Option::discard_expired}},
                     {"udp dst portrange 1-2", {20min}}});
    const Option first = option_after({.to_port = 1, .options = {136, 4, 0, 1}}).value();
    EXPECT_TRUE(first.hops == Hops(8) && first.flags == Option::discard_expired);
    EXPECT_NEAR(seconds_left(first), 600, 30);
    EXPECT_EQ(option_after({.to_port = 2}).value().hops, Hops(3));
    EXPECT_EQ(option_after({.to = ip("10.0.2.7"), .to_port = 2}).value().hops, Hops(6));
    EXPECT_EQ(option_after({.to_port = 3}), std::nullopt);
    EXPECT_EQ(option_after({.to_port = 1, .options = bytes_of(expired)}).value().deadline,
              expired.deadline);
}

TEST_F(TheEdge, APacketWithNoRoomGoesOnUnmarkedAndIsCounted) {
    set_ingress({}, {{"dst port 1", {1s}}, {"dst port 2", {.deadline = 1s, .max_size = 9000}}});
    EXPECT_TRUE(option_after({.to_port = 1, .payload = Bytes(1272 - 28)}));
    EXPECT_FALSE(option_after({.to_port = 1, .payload = Bytes(1273 - 28)}));
    EXPECT_TRUE(option_after({.from_port = 1, .to_port = 1, .options = Bytes(32, 1)}));
    EXPECT_FALSE(option_after({.from_port = 1, .to_port = 1, .options = Bytes(36, 1)}));
    for (std::size_t size = 1460; size <= 1472; ++size) {
        EXPECT_EQ(option_after({.to_port = 2, .payload = Bytes(size)}).has_value(), size <= 1464);
    }
    EXPECT_EQ(count(1, Stat::unmarked_max_size), 1);
    EXPECT_EQ(count(1, Stat::unmarked_full_header), 1);
    EXPECT_EQ(count(1, Stat::unmarked_mtu), 8);
}

TEST_F(TheEdge, StrippingUndoesMarking) {
    const Bytes frame = UdpPacket{.options = {1, 136, 4, 0, 1}}.frame();
    inject({frame});
    const Bytes untouched = sent(1).at(0);
    set_ingress({}, {{"udp", {1s}}});
    interface(2).strips = true;
    inject({frame});
    EXPECT_EQ(sent(1).at(0), untouched);
    EXPECT_EQ(count(2, Stat::stripped), 1);
}

TEST_F(TheEdge, WhatExceedsTheRateLosesItsOptionAndNoRuleGivesItBack) {
    set_ingress({.rate = Rate{1000}, .burst = 2500}, {{"udp", {1s}}});
    const UdpPacket packet{.options = bytes_of(expired), .payload = Bytes(1200)};
    EXPECT_TRUE(option_after(packet) && option_after(packet));
    EXPECT_FALSE(option_after(packet));
    EXPECT_EQ(count(1, Stat::policed_rate), 1);
}

TEST_F(TheEdge, ADeadlineThatIsTooEarlyIsMovedBack) {
    set_ingress({.min_laxity = 10min});
    EXPECT_NEAR(seconds_left(option_after({.options = bytes_of(expired)}).value()), 600, 30);
    const Option distant = option_in(1h, 1);
    EXPECT_EQ(option_after({.options = bytes_of(distant)}).value().deadline, distant.deadline);
}

TEST_F(TheEdge, NoHopCountUndercutsMinLaxityByMoreThanMaxHops) {
    const auto hops_after = [](int hops) {
        return option_after({.options = bytes_of(option_in(1h, hops))}).value().hops.count();
    };
    set_ingress({.min_laxity = 10ms});
    EXPECT_THAT((std::array{hops_after(127), hops_after(8), hops_after(-3)}),
                ElementsAre(7, 7, -4));
    set_ingress({.max_hops = 3});
    EXPECT_EQ(hops_after(4), 2);
    set_ingress({.min_laxity = 10ms, .max_hops = 127});
    EXPECT_EQ(hops_after(127), 126);
    EXPECT_EQ(count(1, Stat::policed_hops), 2);
}

TEST_F(TheEdge, NoDeadlineNearTheWrapCanComeToReadAsPast) {
    set_ingress({.min_laxity = 10min});
    for (const auto ahead : {32'700s, 32'768s, 32'800s, 33'300s}) {
        const Option option = option_in(ahead, 1);
        EXPECT_THAT(seconds_left(option_after({.options = bytes_of(option)}).value()),
                    AllOf(testing::Gt(570), testing::Le(8 * 3600)));
    }
}

TEST_F(TheEdge, NeitherASecondOptionNorTheSlowPathGetsPastDistrust) {
    set_ingress({.trust = false});
    EXPECT_FALSE(option_after({.options = bytes_of(expired) + Bytes{1} + bytes_of(expired)}));
    inject({UdpPacket{.options = Bytes{7, 7, 4, 0, 0, 0, 0} + bytes_of(expired)}.frame()});
    EXPECT_THAT(given_to_linux(), ElementsAre(PuntReason::options));
    EXPECT_EQ(count(1, Stat::policed_untrusted), 2);
}

TEST_F(TheEdge, VlanZeroIsUntaggedAndLinuxsOwnVlansGoThereOnlyPoliced) {
    give_linux_vlans({9});
    set_ingress({.trust = false});
    const Bytes marked = UdpPacket{.options = bytes_of(expired)}.frame();
    inject({marked});
    const Bytes forwarded = sent(1).at(0);
    inject({tagged(marked, 0xa000), tagged(tagged(marked, 0), 0, 0x88a8)});
    EXPECT_THAT(sent(2), ElementsAre(forwarded, forwarded));

    inject({tagged(tagged(tagged(marked, 7), 0), 9, 0x88a8)});
    EXPECT_EQ(punted().at(0).frame, tagged(tagged(UdpPacket().frame(), 7), 9, 0x88a8));
    inject({tagged(tagged(tagged(tagged(tagged(marked, 0), 0), 0), 0), 0)});
    EXPECT_EQ(count(1, DropReason::too_many_tags), 1);
}

TEST_F(TheEdge, WhatLinuxSendsOnAVlanIsStrippedToo) {
    interface(2).strips = true;
    send_from_linux(tagged(UdpPacket{.options = bytes_of(expired)}.frame(), 7), Origin::forwarded);
    EXPECT_THAT(sent(1), ElementsAre(tagged(UdpPacket().frame(), 7)));
}

TEST_F(TheEdge, NoFragmentIsMarked) {
    set_ingress({}, {{"udp", {1s}}});
    EXPECT_FALSE(option_after({.fragment = 0x2000}) || option_after({.fragment = 185}));
    EXPECT_EQ(count(1, Stat::unmarked_fragment), 2);
}

TEST_F(TheEdge, WhatLinuxIsToForwardIsMarkedFirstAndLoweredOnce) {
    set_ingress({}, {{"udp", {1min, Hops(5)}}});
    const Prefix network{ip("10.0.9.0"), 24};
    for (const NextHopId next_hop :
         {on_link_id(interface_of(2)), fixed_id(NextHop::Kind::through_linux)}) {
        ASSERT_TRUE(plane().tables().routes.set(network, next_hop));
        inject({UdpPacket{.to = ip("10.0.9.9")}.frame()});
    }
    plane().tables().routes.erase(network);
    inject({UdpPacket{.options = {7, 7, 4, 0, 0, 0, 0}}.frame()});
    plane().tables().detour.ipv4 = true;
    inject({UdpPacket().frame()});
    for (const Punted& one : punted()) {
        EXPECT_NE(one.reason, PuntReason::detour) << "it has a way of its own";
        send_from_linux(one.frame, Origin::forwarded);
    }
    for (Bytes& frame : sent(4)) {
        EXPECT_EQ(find_option(header_in(frame).options()).value().hops, Hops(4));
        EXPECT_TRUE(header_in(frame).checksum_is_right());
    }
}

TEST_F(TheEdge, ADropRuleTakesWhatMatchesOnAnyWayBeforeItIsPolicedOrMarked) {
    set_ingress({.rate = Rate{1000}, .burst = 100}, {{"udp", {1s}}}, {"udp dst port 1", "arp"});
    give_linux_vlans({7});
    const UdpPacket barred{.to_port = 1, .options = bytes_of(expired)};
    Bytes arp = UdpPacket().frame();
    arp[13] = 0x06;
    inject({barred.frame(), barred.frame(), tagged(barred.frame(), 7), arp,
            UdpPacket{.to_port = 1, .ttl = 1}.frame(),
            UdpPacket{.to = ip("224.0.0.9"), .to_port = 1}.frame()});
    EXPECT_EQ(count(1, DropReason::filtered), 6);
    EXPECT_THAT(given_to_linux(), IsEmpty());
    EXPECT_TRUE(option_after({.to_port = 2}));
}

TEST_F(TheEdge, NoFragmentThatCutsTcpsHeaderGetsPastADropRule) {
    const auto fragment = [](std::uint16_t flags_and_offset, std::size_t size) {
        Bytes frame = UdpPacket{.fragment = flags_and_offset, .payload = Bytes(size - 8)}.frame();
        frame[14 + 9] = IPPROTO_TCP;
        header_in(frame).compute_checksum();
        return frame;
    };
    const std::vector frames{fragment(0x2000, 8), fragment(1, 16), fragment(0x2000, 24),
                             fragment(3, 16)};
    inject(frames);
    EXPECT_EQ(sent(4).size(), 4) << "without rules, as Linux forwards them";
    set_ingress({}, {}, {"tcp[tcpflags] == tcp-syn"});
    inject(frames);
    EXPECT_EQ(sent(2).size(), 2);
    EXPECT_EQ(count(1, DropReason::filtered), 2);
}

TEST_F(TheEdge, AnOptionAtAnyPlaceIsMovedBackOrTakenOffWithARightChecksum) {
    for (std::size_t before = 0; before <= 32; ++before) {
        const UdpPacket packet{.options = Bytes(before, 1) + bytes_of(expired)};
        set_ingress({.min_laxity = 10min});
        EXPECT_NEAR(seconds_left(option_after(packet).value()), 600, 30);
        set_ingress({.trust = false});
        EXPECT_FALSE(option_after(packet));
    }
}

TEST_F(TheEdge, EachPacketOfAMixedBurstGetsItsOwnRuleAndKeepsItsPlace) {
    set_ingress({.trust = false}, {{"dst port 1", {1s, Hops(11)}}, {"dst port 2", {1s, Hops(12)}}});
    Random random(1);
    std::vector<Bytes> frames;
    std::vector<int> ports;
    while (frames.size() < 500) {
        const UdpPacket packet{.to_port = static_cast<std::uint16_t>(random.below(3)),
                               .ttl = static_cast<std::uint8_t>(1 + random.below(9)),
                               .options = random.below(2) == 0 ? bytes_of(expired) : Bytes()};
        frames.push_back(packet.frame());
        ports.insert(ports.end(), packet.ttl > 1 ? 1 : 0, packet.to_port);
    }
    inject(frames);
    std::vector<int> marked_as;
    for (Bytes& frame : sent(ports.size())) {
        const auto option = find_option(header_in(frame).options());
        marked_as.push_back(option ? option->hops.count() - 9 : 0);
    }
    EXPECT_EQ(marked_as, ports);
}

TEST_F(TheEdge, AStrippedPacketIsChargedAndCountedAsItLeaves) {
    interface(2).strips = true;
    plane().set_queue(2, {.rate = Rate{1000}});
    inject(std::vector(3, UdpPacket{.options = bytes_of(expired), .payload = Bytes(1000)}.frame()));
    EXPECT_EQ(sent(1).at(0).size(), 14 + 1028);
    const auto deadline_class = static_cast<std::size_t>(sched::TrafficClass::deadline);
    EXPECT_TRUE(
        eventually([] { return plane().status(2).classes[deadline_class].bytes == 2 * 1028; }));
    EXPECT_EQ(count(2, Stat::tx_bytes), 14 + 1028);
    EXPECT_EQ(count(2, Stat::stripped), 1);
}

}  // namespace
}  // namespace hoplax::test
