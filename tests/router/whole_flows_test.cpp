#include "tests/router/flows.hpp"

namespace hoplax::test {
namespace {

TEST_F(AFlow, KeepsItsDeadlineAndOrderWhateverItsSizes) {
    set_ingress({}, {{"dst port 9000", with_option}});
    block_the_link();
    for (const std::size_t size : {100, 1472, 101, 1300, 102}) {
        inject({datagram(1, 1), datagram(size)});
        pass(1ms);
    }
    std::vector<std::size_t> sizes;
    std::ranges::transform(free_the_link(10), std::back_inserter(sizes),
                           [](const Bytes& frame) { return frame.size() - 42; });
    EXPECT_THAT(sizes, ElementsAre(108, 1472, 101, 1300, 102, 1, 1, 1, 1, 1));
    EXPECT_EQ(count(1, Stat::classified), 5);
    EXPECT_EQ(count(1, Stat::marked), 1);
    EXPECT_EQ(count(1, Stat::unmarked_flow), 2);
    EXPECT_EQ(interface(1).ingress_policy.get()->counts_of(0).unmarked, 4);
}

TEST_F(AFlow, GoesWithoutTheOptionForAsLongAsSomePacketsCannotTakeIt) {
    set_ingress({}, {{"udp", with_option}});
    for (int key_frames = 0; key_frames < 4; ++key_frames) {
        EXPECT_FALSE(leaves_with_option(datagram(1400)));
        pass(29s);
        EXPECT_FALSE(leaves_with_option(datagram(100)));
        EXPECT_TRUE(leaves_with_option(datagram(100, 9002))) << "another flow";
    }
    const auto seen = sightings();
    ASSERT_EQ(seen.size(), 1);
    EXPECT_EQ(std::tuple(seen[0].destination_port, seen[0].length, seen[0].cause),
              std::tuple(9000, 1428, Stat::unmarked_max_size));
    pass(12s);
    EXPECT_TRUE(leaves_with_option(datagram(100)));
}

TEST_F(AFlow, IsNotReportedWhereTheOptionWouldNeverHaveLeft) {
    set_ingress({}, {{"dst port 1", without_option}, {"udp", with_option}});
    EXPECT_FALSE(leaves_with_option(datagram(1400, 1)));
    interface(2).strips = true;
    EXPECT_FALSE(leaves_with_option(datagram(1400)));
    EXPECT_THAT(sightings(), IsEmpty());
}

TEST_F(AFlow, HasOneRuleForAllFragmentsInEitherOrder) {
    set_ingress({}, {{"udp dst port 9000", with_option}});
    block_the_link();
    std::size_t wanted = 0;
    for (const bool is_ipv6 : {false, true}) {
        const auto parts = [&](std::uint16_t port, std::uint16_t id) {
            return fragments_of(is_ipv6
                                    ? Udp6Packet{.to_port = port, .payload = Bytes(2500)}.frame()
                                    : datagram(2500, port),
                                id);
        };
        const auto ours = parts(9000, 1);
        const auto others = parts(1, 2);
        inject({ours[0], others[0], ours[1], others[1], others[2], ours[2]});
        EXPECT_EQ(waiting_with_deadlines(), wanted += 3);
        auto reversed = parts(9000, 4);
        std::ranges::reverse(reversed);
        inject(parts(9000, 3));
        inject(reversed);
        EXPECT_EQ(waiting_with_deadlines(), wanted += 6);
    }
    free_the_link(24);
    EXPECT_FALSE(leaves_with_option(datagram(100))) << "nor do its whole packets get the option";
}

TEST_F(AFlow, FollowsThePacketsThatLinuxMustFragment) {
    set_ingress({}, {{"udp", without_option}});
    interface(2).mtu = 1000;
    inject({datagram(1400), datagram(100), datagram(100, 9002)});
    EXPECT_EQ(sent(1).size(), 1);
    EXPECT_THAT(given_to_linux(), ElementsAre(PuntReason::too_big, PuntReason::too_big));
    pass(3s);
    inject({UdpPacket{.fragment = 0x4000, .payload = Bytes(1400)}.frame(), datagram(100)});
    EXPECT_EQ(sent(1).size(), 1) << "one that may not be fragmented is not sent at all";
    given_to_linux();
    for (const std::size_t size : {1400, 100}) {
        inject(
            {UdpPacket{.options = bytes_of(option_in(1min, 2)), .payload = Bytes(size)}.frame()});
    }
    EXPECT_EQ(given_to_linux().size(), 2) << "and so does one with its sender's option";
}

TEST_F(AFlow, FollowsThemWithALastFragmentThatFitsAndHasItsSendersOption) {
    interface(2).mtu = 1000;
    const Bytes option = bytes_of(option_in(1min, 2));
    inject({UdpPacket{.fragment = 0x2000, .options = option, .payload = Bytes(1400)}.frame(),
            UdpPacket{.fragment = 1408 / 8, .options = option, .payload = Bytes(100)}.frame()});
    EXPECT_THAT(given_to_linux(), ElementsAre(PuntReason::too_big, PuntReason::too_big));
}

}  // namespace
}  // namespace hoplax::test
