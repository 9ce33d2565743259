#include "dataplane/token_bucket.hpp"

#include <utility>

#include "dataplane/instant.hpp"
#include "tests/support/testing.hpp"
#include "tools/source/random.hpp"

namespace hoplax::test {
namespace {

/// Counts its tokens in billionths, so it is exact for whole rates and nanoseconds.
struct PlainBucket {
    static constexpr std::int64_t token = 1'000'000'000;

    bool take(sched::Ticks now, unsigned reserve) {
        tokens = std::min(depth * token, tokens + (now - std::exchange(then, now)) * per_second);
        const bool has_one = tokens >= (1 + reserve) * token;
        tokens -= has_one ? token : 0;
        return has_one;
    }

    std::int64_t per_second;
    std::int64_t depth;
    std::int64_t tokens = depth * token;
    sched::Ticks then = 0;
};

TEST(RateLimit, AgreesWithACountOfTokensAlsoWhenOneIsJustDue) {
    Random random(1);
    for (const std::int64_t per_second : {3, 70, 85, 1000, 300'000'000}) {
        const auto depth = static_cast<std::int64_t>(3 + random.below(50));
        RateLimit limit(static_cast<double>(per_second), static_cast<double>(depth), {});
        PlainBucket plain{per_second, depth};
        // Round gaps, so that many events come at the very moment of their token.
        const sched::Ticks gap = per_second > 1000 ? 1 : (per_second == 1000 ? 100'000 : 2'000'000);
        sched::Ticks now = 0;
        int refused = 0;
        for (int event = 0; event < 20'000; ++event) {
            now += gap * static_cast<sched::Ticks>(random.below(event % 1000 == 0 ? 2000 : 5));
            const auto reserve = static_cast<unsigned>(random.below(2) * 2);
            const bool is_allowed = plain.take(now, reserve);
            ASSERT_EQ(limit.take(now, reserve), is_allowed) << per_second << " at " << event;
            refused += is_allowed ? 0 : 1;
        }
        EXPECT_GT(refused, 1000) << per_second;
    }
}

TEST(RateLimit, GivesItsWholeDepthAtOnceAndNoMoreAfterAYear) {
    for (const double per_second : {1e-3, 10.0 / 60, 1e9}) {
        RateLimit limit(per_second, 10.5, router_tick_rate);
        for (const Duration time : {Duration(), Duration(24h * 365)}) {
            int taken = 0;
            while (taken < 100 && limit.take(router_tick_rate.ticks(time))) {
                ++taken;
            }
            EXPECT_EQ(taken, 10) << per_second;
        }
    }
}

}  // namespace
}  // namespace hoplax::test
