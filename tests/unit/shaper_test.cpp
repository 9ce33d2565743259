#include "dataplane/instant.hpp"
#include "tests/support/testing.hpp"
#include "tests/unit/link.hpp"
#include "tools/source/random.hpp"

namespace hoplax::test {
namespace {

using sched::TrafficClass;

TEST(Shaper, ChargesPaddingAndOverheadOnce) {
    for (const auto& [ip_size, on_wire] :
         std::map<std::uint16_t, int>{{36, 84}, {46, 84}, {200, 238}, {1500, 1538}}) {
        SimulatedLink link({.limit = 20'000, .rate = Rate{10'000'000}});
        for (int i = 0; i < 20'000; ++i) {
            link.add(TrafficClass::deadline, ip_size);
        }
        link.run_for(1s);
        EXPECT_NEAR(link.sent.size(), 10e6 / 8 / on_wire, 1) << ip_size;
    }
}

/// A shaper counts neither packets nor bytes, so all that could go wrong in a long run is that
/// roundings add up. Cut to whole ticks, these would be off by 190 to 690 microseconds.
TEST(Shaper, HoldsItsRatePastFourBillionBytes) {
    constexpr int packets = 3'000'000;
    const sched::Ticks after_a_year = router_tick_rate.ticks(24h * 365);
    for (const std::uint64_t rate :
         {64'000ULL, 1'344'000ULL, 1'000'000'000ULL, 100'000'000'000ULL}) {
        sched::Shaper shaper({.rate = Rate{rate}}, router_tick_rate);
        shaper.idle_until(after_a_year);
        for (int i = 0; i < packets; ++i) {
            shaper.charge(1538);
        }
        EXPECT_NEAR(in_seconds(router_tick_rate.time(shaper.next_release() - after_a_year)),
                    packets * 1538.0 * 8 / static_cast<double>(rate), 1e-6);
    }
}

TEST(Shaper, ItsRoomIsJustWhatItWouldBeReadyFor) {
    Random random(1);
    for (int trial = 0; trial < 20'000; ++trial) {
        sched::Shaper shaper(
            {.rate = Rate{1000 + random.below(1ULL << (10 + trial % 30))}, .lead = 20us},
            trial % 2 == 0 ? router_tick_rate : sched::TickRate());
        shaper.idle_until(0);
        shaper.charge(random.below(3000));
        const auto now = static_cast<sched::Ticks>(random.below(20'000));
        const std::uint64_t room = shaper.room(now);
        if (room != 0) {
            shaper.charge(room - 1);
            ASSERT_NE(shaper.room(now), 0);
            shaper.charge(1);
        }
        ASSERT_EQ(shaper.room(now), 0);
    }
}

TEST(Shaper, EarnsNoCreditInADayOfIdling) {
    SimulatedLink link(bare_link());
    link.add(TrafficClass::deadline);
    link.run_for(24h);
    for (int i = 0; i < 100; ++i) {
        link.add(TrafficClass::deadline);
    }
    link.run_for(1ms);
    EXPECT_EQ(link.sent.size(), 1 + 10);
}

TEST(Shaper, LetsALateCallerCatchUpOnlySoFar) {
    SimulatedLink link(bare_link());
    for (int i = 0; i < 100; ++i) {
        link.add(TrafficClass::deadline);
    }
    link.now += 1'000'000'000;
    link.run_for(1ns);
    EXPECT_EQ(link.sent.size(), 1 + 2ms / 100us);
}

}  // namespace
}  // namespace hoplax::test
