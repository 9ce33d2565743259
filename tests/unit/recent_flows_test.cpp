#include "dataplane/tables/recent_flows.hpp"

#include <ranges>

#include "tests/support/testing.hpp"

namespace hoplax::test {
namespace {

TEST(RecentFlows, HoldsTenThousandAndKeepsThemThroughAFloodOfOthers) {
    RecentFlows flows(30s);
    const auto add = [&](std::uint64_t from, std::uint64_t to, sched::Ticks now) {
        std::size_t added = 0;
        for (; from < to; ++from) {
            added += flows.add(mixed(mixed(from)), now) ? 1 : 0;
        }
        return added;
    };
    const auto held = [&](sched::Ticks now) {
        return std::ranges::count_if(std::views::iota(1U, 10'001U), [&](std::uint64_t number) {
            return flows.has(mixed(mixed(number)), now);
        });
    };
    // Across the wrap of its stamps.
    const sched::Ticks start = (sched::Ticks{1} << 58) - router_tick_rate.ticks(10s);
    EXPECT_GT(add(1, 10'001, start), 9980);
    add(20'000, 500'000, start);
    EXPECT_GT(held(start + router_tick_rate.ticks(30s)), 9980);
    EXPECT_FALSE(flows.empty(start + router_tick_rate.ticks(30s)));
    EXPECT_EQ(held(start + router_tick_rate.ticks(41s)), 0);
    EXPECT_TRUE(flows.empty(start + router_tick_rate.ticks(41s)));
    EXPECT_GT(add(1, 10'001, start + router_tick_rate.ticks(41s)), 9980);
}

}  // namespace
}  // namespace hoplax::test
