#include "control/wrong_clocks.hpp"

#include "tests/support/testing.hpp"
#include "tests/unit/link.hpp"

namespace hoplax::test {
namespace {

/// The share of a call's packets that are on time, beside a flow at 1.5 times the link's rate.
double share_on_time(sched::Settings settings, Duration clock_error) {
    settings.rate = Rate{2'000'000};
    SimulatedLink link(settings);
    const auto add = [&](std::uint16_t length, Duration error) {
        Packet packet = SimulatedLink::packet_of(sched::TrafficClass::deadline, length);
        packet.flow = length;
        packet.deadline = link.now + (50ms + error).count();
        link.add(packet);
    };
    constexpr int call_packets = 500;
    for (int step = -10'000; step < 20 * call_packets; ++step) {
        add(375 - settings.overhead, clock_error);
        if (step >= 0 && step % 20 == 0) {
            add(200, 0s);
        }
        const std::size_t before = link.sent.size();
        link.run_for(1ms);
        for (Packet& packet : std::span(link.sent).subspan(before)) {
            packet.length = packet.deadline >= link.now ? packet.length : 0;
        }
    }
    return 1.0 * std::ranges::count(link.sent, 200, &Packet::length) / call_packets;
}

TEST(AWrongClock, TakesTheLinkUnderTheThesisSettingsButNotUnderARouters) {
    for (const Duration error : {-5min, 5min}) {
        EXPECT_LT(share_on_time({}, error), 0.75);
        for (sched::Settings settings = sched::router_defaults();
             const bool isolates : {true, false}) {
            settings.flow_isolation = isolates;
            EXPECT_EQ(share_on_time(settings, error), 1);
        }
    }
}

TEST(AWrongClock, LeavesAPacketToTheDiscardRuleThatWouldTakeIt) {
    SimulatedLink link(sched::router_defaults());
    for (const auto& [lateness, flagged] :
         {std::pair{999ms, false}, {1001ms, false}, {1001ms, true}}) {
        Packet packet = SimulatedLink::packet_of(sched::TrafficClass::deadline, 100);
        packet.deadline = -Duration(lateness).count();
        packet.flags = flagged ? Option::discard_expired : 0;
        link.add(packet);
    }
    link.run_for(1s);
    EXPECT_EQ(link.bytes[sched::TrafficClass::deadline], 100);
    EXPECT_EQ(link.bytes[sched::TrafficClass::best_effort], 100);
    EXPECT_EQ(link.dropped[DropReason::expired].size(), 1);
}

TEST(AWrongClock, IsNamedOnceWithinBoundsAndThenForgotten) {
    WrongClocks clocks;
    const WrongClocks::Clock::time_point start(1h);
    EXPECT_THAT(clocks.note(ip("10.0.0.1"), {"lan", -300s, start}).value(),
                HasSubstr("10.0.0.1 arrive 300.0 s after"));
    EXPECT_FALSE(clocks.note(ip("10.0.0.1"), {"lan", -300s, start}));
    int lines = 0;
    for (std::uint32_t i = 0; i < 60'000; ++i) {
        lines += clocks.note(Ipv4Address(0x0b00'0000 + i % 1000), {"lan", 20s, start + i * 1ms})
                     .has_value();
    }
    EXPECT_NEAR(lines, 19, 1);
    EXPECT_EQ(clocks.suspects().size(), WrongClocks::most);
    EXPECT_THAT(clocks.summary().value(), AllOf(HasSubstr("10.0.0.1"), HasSubstr("and others")));
    clocks.forget_old(start + 3min);
    EXPECT_FALSE(clocks.summary());
}

}  // namespace
}  // namespace hoplax::test
