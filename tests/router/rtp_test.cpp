#include "dataplane/wire/rtp.hpp"

#include "tests/router/rig.hpp"

namespace hoplax::test {
namespace {

struct SinceRtp : Rig {
    SinceRtp() { stop_the_clock(); }

    static MarkAction rule(Timing timing = Timing::budget, std::uint8_t flags = 0) {
        return {.deadline = std::chrono::ceil<ShortNtp::Duration>(60ms),
                .hops = Hops(2),
                .flags = flags,
                .budget = timing == Timing::budget ? std::optional(60ms) : std::nullopt,
                .since = Since::rtp};
    }

    /// Of a call in G.711, whose packets are 20 ms apart.
    static Bytes payload(std::uint16_t number, std::uint32_t ssrc = 1, std::size_t size = 172) {
        Bytes bytes(size);
        RtpHeader{.sequence = number, .timestamp = 160U * number, .ssrc = ssrc}.write(bytes.data());
        return bytes;
    }

    static Bytes frame(std::uint16_t number, std::uint32_t ssrc = 1) {
        return UdpPacket{.payload = payload(number, ssrc)}.frame();
    }

    /// In milliseconds, by the option with which it leaves.
    static double time_left(const Bytes& its_frame) {
        inject({its_frame});
        return time_left_in(sent(1).at(0));
    }

    static double time_left_in(const Bytes& its_frame) {
        const Option option = carried_option(its_frame).value();
        return in_milliseconds(option.budget
                                   ? Duration(*option.budget)
                                   : std::chrono::floor<Duration>(
                                         option.deadline - plane().clock().now().short_ntp()));
    }

    /// The first packet comes in time, and the next is held up for so long.
    static void begin_call(Duration held) {
        EXPECT_NEAR(time_left(frame(0)), 60, 0.1);
        pass(20ms + held);
    }

    static RuleCounts<std::uint64_t> counts(std::size_t place = 0) {
        return interface(1).ingress_policy.get()->counts_of(place);
    }
};

TEST_F(SinceRtp, TheTimeThatAPacketWasHeldUpComesOffEitherTiming) {
    for (const Timing timing : {Timing::deadline, Timing::budget}) {
        set_ingress({});
        set_ingress({}, {{"udp", rule(timing)}});
        begin_call(25ms);
        EXPECT_NEAR(time_left(frame(1)), 35, 0.1);
        EXPECT_NEAR(time_left(frame(2)), 55, 0.1);
        EXPECT_EQ(counts().rtp_timed, 2);
        EXPECT_NEAR(counts().rtp_delay, 0.030 * 65'536, 10);
    }
}

TEST_F(SinceRtp, EachAddressPortAndSsrcHasItsOwnClockAndOnlyRulesThatAskUseIt) {
    MarkAction plain = rule();
    plain.since = Since::arrival;
    set_ingress({}, {{"udp dst port 1", plain}, {"udp", rule()}}, {"tcp"});
    const auto variants = [](std::uint16_t number) {
        const Bytes same = payload(number);
        return std::vector{
            frame(number, 2),
            UdpPacket{.from = ip("10.0.1.3"), .payload = same}.frame(),
            UdpPacket{.to = ip("10.0.2.3"), .payload = same}.frame(),
            UdpPacket{.from_port = 1, .payload = same}.frame(),
            UdpPacket{.to_port = 2, .options = {1, 1, 1, 1}, .payload = same}.frame(),
            Udp6Packet{.payload = same}.frame(),
            UdpPacket{.to_port = 1, .payload = same}.frame()};
    };
    for (const Bytes& first : variants(0)) {
        time_left(first);
        pass(1ms);
    }
    pass(30ms);
    inject(variants(1));
    const std::vector<Bytes> all = sent(7);
    for (std::size_t i = 0; i < all.size(); ++i) {
        EXPECT_NEAR(time_left_in(all[i]), i == 6 ? 60 : 43 + i, 0.1) << i;
    }
}

TEST_F(SinceRtp, WhatElseSharesThePortCountsFromArrivalAndDisturbsNothing) {
    set_ingress({}, {{"udp", rule()}});
    begin_call(25ms);
    // RTCP, STUN, DTLS, and a datagram that is too short.
    for (const auto& [first, second, size] :
         {std::tuple(0x80, 200, 28), {0, 1, 20}, {22, 254, 40}, {0x80, 0, 11}}) {
        Bytes other = Bytes{static_cast<std::uint8_t>(first), static_cast<std::uint8_t>(second)};
        other.resize(size);
        EXPECT_NEAR(time_left(UdpPacket{.payload = other}.frame()), 60, 0.1);
    }
    EXPECT_EQ(counts().not_rtp, 4);
    EXPECT_NEAR(time_left(frame(1)), 35, 0.1);
}

TEST_F(SinceRtp, NoTimestampUndercutsMinLaxityAndAReloadForgetsNoCall) {
    set_ingress({}, {{"udp", rule()}});
    begin_call(70ms);
    set_ingress({.min_laxity = 15ms}, {{"udp", rule()}});
    EXPECT_NEAR(time_left(frame(1)), 15, 0.1);
    EXPECT_EQ(count(1, Stat::policed_laxity), 1);
    set_ingress({.min_laxity = 80ms}, {{"udp", rule()}});
    EXPECT_NEAR(time_left(frame(2)), 60, 0.1) << "as a rule that counts from arrival";
}

TEST_F(SinceRtp, ADiscoveredPathComesOffTooAndBothTogetherLeaveMinLaxity) {
    const IpAddress host = ip("10.0.2.2");
    plane().tables().hops.set(host, 3, 20ms);
    MarkAction automatic = rule();
    automatic.deadline_for_path = 60ms;
    set_ingress({.min_laxity = 15ms}, {{"udp", automatic}});
    EXPECT_NEAR(time_left(frame(0)), 40, 0.1);
    pass(30ms);
    EXPECT_NEAR(time_left(frame(1)), 30, 0.1);
    EXPECT_EQ(count(1, Stat::policed_laxity), 0);
    pass(45ms);
    EXPECT_NEAR(time_left(frame(2)), 15, 0.1) << "35 ms of delay would leave 5";
    EXPECT_EQ(count(1, Stat::policed_laxity), 1);
    plane().tables().hops.set(host, std::nullopt);
}

TEST_F(SinceRtp, WithoutTheOptionAllFragmentsOfAnExpiredDatagramAreDropped) {
    MarkAction local = rule(Timing::deadline, Option::discard_expired);
    local.adds_option = false;
    set_ingress({}, {{"udp dst port 9000", local}});
    const auto fragments = [](std::uint16_t number) {
        return fragments_of(UdpPacket{.payload = payload(number, 1, 2500)}.frame(), number);
    };
    inject(fragments(0));
    EXPECT_EQ(sent(3).size(), 3);
    pass(90ms);
    inject(fragments(1));
    inject(fragments(2));
    EXPECT_EQ(count(2, DropReason::expired), 3);
    EXPECT_EQ(sent(3).size(), 3);
}

TEST_F(SinceRtp, ASteadyCallIsTimedAlikeByTheShortcutAndInBurstsWithCopies) {
    set_ingress({}, {{"udp", rule()}});
    begin_call(0ms);
    for (std::uint16_t number = 1; number < 60; ++number) {
        const Duration held = 1ms * (number % 7);
        pass(held);
        EXPECT_NEAR(time_left(frame(number)), 60 - in_milliseconds(held), 0.1);
        pass(20ms - held);
    }
    pass(45ms);
    inject({frame(60), frame(60), frame(61), frame(61), frame(62), frame(62)});
    const std::vector<Bytes> all = sent(6);
    for (std::size_t i = 0; i < all.size(); ++i) {
        const std::size_t place = i / 2;
        EXPECT_NEAR(time_left_in(all[i]), 15 + place * 20, 0.1) << i;
    }
}

TEST_F(SinceRtp, APacketThatGoesThroughLinuxIsTimedToo) {
    set_ingress({}, {{"udp", rule()}});
    begin_call(25ms);
    plane().tables().detour[Family::ipv4] = true;
    inject({frame(1)});
    plane().tables().detour[Family::ipv4] = false;
    EXPECT_NEAR(time_left_in(punted().at(0).frame), 35, 0.1);
}

}  // namespace
}  // namespace hoplax::test
