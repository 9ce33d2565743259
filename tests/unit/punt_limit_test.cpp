#include "dataplane/runtime/punt_limit.hpp"

#include "dataplane/instant.hpp"
#include "tests/support/testing.hpp"
#include "tools/source/random.hpp"

namespace hoplax::test {
namespace {

TEST(PuntLimit, GivesAFloodTheRateThatOthersLeaveAndThemAllThatTheyAsk) {
    for (const auto& [sources, destinations] : {std::pair{1, 1}, {1, 100'000}, {100'000, 1}}) {
        PuntLimit limit(PuntReason::unresolved);
        Random random(1);
        int flood = 0;
        int others = 0;
        for (std::uint64_t i = 0; i < 500'000; ++i) {  // five seconds
            const sched::Ticks now = router_tick_rate.ticks(1s + i * 10us);
            const auto passes = [&](PuntLimit::Parties parties) {
                return limit.judge(parties, now) != PuntLimit::Verdict::refused ? 1 : 0;
            };
            flood += passes({1 + random.below(sources), 1 + random.below(destinations)});
            others += i % 100 == 0 ? passes({1'000'000 + i, 2'000'000 + i}) : 0;
        }
        EXPECT_EQ(others, 5000);
        EXPECT_NEAR(flood + others, 50'000, 512);
    }
}

TEST(PuntLimit, GivesAFloodNoCleanRecordWhoeverElseComes) {
    PuntLimit limit(PuntReason::local);
    const sched::Ticks now = router_tick_rate.ticks(1s);
    int light = 0;
    for (std::uint64_t other = 100; other < 300; ++other) {
        for (int i = 0; i < (other == 100 ? 40 : 1); ++i) {
            light += limit.judge({1, 2}, now) == PuntLimit::Verdict::light ? 1 : 0;
        }
        EXPECT_EQ(limit.judge({other, 1000 + other}, now), PuntLimit::Verdict::light);
    }
    EXPECT_EQ(light, 32);
}

}  // namespace
}  // namespace hoplax::test
