// The tables that the control thread changes while workers read them, under ThreadSanitizer.

#include "dataplane/tables/tables.hpp"

#include <gtest/gtest.h>

#include <future>
#include <thread>

#include "control/mirror/route_mirror.hpp"
#include "dataplane/runtime/clock.hpp"
#include "tests/threads/eal.hpp"

namespace hoplax {
namespace {

/// 20.0.N.0/24 is always behind the neighbours 10.0.0.N and 10.0.1.N, whose MACs end in N.
class SharedTables : public testing::Test {
protected:
    static void SetUpTestSuite() { test::start_dpdk(); }

    static constexpr std::uint32_t networks = 8;

    /// Returns how many lookups gave a next hop.
    std::uint64_t read(unsigned reader, const std::stop_token& stop) {
        std::uint64_t found = 0;
        for (std::uint32_t step = 0; !stop.stop_requested(); ++step) {
            tables.rcu.online(reader);
            const std::uint32_t network = 1 + step % networks;
            const Ipv4Address host(0x1400'0000 | network << 8 | (step & 0xff));
            NextHop hop = tables.next_hops.use(tables.routes.lookup(host));
            hop = hop.kind() == NextHop::Kind::group
                      ? tables.next_hops.use(tables.next_hops.member(hop.group(), step))
                      : hop;
            found += hop.kind() == NextHop::Kind::forward ? 1 : 0;
            EXPECT_TRUE(hop.kind() != NextHop::Kind::forward || hop.mac().bytes()[5] == network)
                << "never another network's";
            const int routers = tables.hops.path_to(host).routers;
            EXPECT_TRUE(routers == 0 || routers == static_cast<int>(network));
            const std::vector<int>* numbers = published.get();
            EXPECT_TRUE(numbers == nullptr || numbers->front() == numbers->back());
            clock.now();
            tables.rcu.offline(reader);
        }
        return found;
    }

    void change(std::uint32_t step) {
        const std::uint32_t network = 1 + step % networks;
        kernel::Route route{.to = Prefix{Ipv4Address(0x1400'0000 | network << 8)}.widened(
                                24 + static_cast<int>(step / networks % 3))};
        for (int link = 0; link <= static_cast<int>(step % 5 % 2); ++link) {
            const Ipv4Address gateway(0x0a00'0000 | link << 8 | network);
            route.paths.push_back({link, gateway, static_cast<std::uint16_t>(1 + step % 7)});
            mirror.neighbours().update(
                {link, gateway, MacAddress(std::uint64_t{network} << 40 | step << 8), "reachable"});
        }
        EXPECT_TRUE(mirror.rib().add(route, RoutePlace::replace));
        if (step % 7 == 0) {
            EXPECT_TRUE(mirror.rib().remove(route));
        }
        tables.hops.take_asked(
            [&](const IpAddress& host) { tables.hops.set(host, host.ipv4().bits() >> 8 & 0xff); });
        mirror.neighbours().take_doubtful_in_use();
        published.replace(std::make_unique<std::vector<int>>(4, step), tables.rcu);
        clock.follow_wall_clock();
    }

    /// Whether the work waits for a reader that is in the middle of a round.
    bool waits_for_readers(const std::function<void()>& work) {
        tables.rcu.online(0);
        auto done = std::async(std::launch::async, work);
        const bool waits = done.wait_for(std::chrono::seconds(1)) == std::future_status::timeout;
        tables.rcu.offline(0);
        return waits;
    }

    ForwardingTables tables{1024, 2};
    RouteMirror mirror{tables, {0, 1}};
    Published<std::vector<int>> published;
    Clock clock;
};

TEST_F(SharedTables, ChangeUnderTwoReadersWithoutARace) {
    std::array<std::uint64_t, 2> found{};
    {
        const std::jthread first([&](const std::stop_token& stop) { found[0] = read(0, stop); });
        const std::jthread second([&](const std::stop_token& stop) { found[1] = read(1, stop); });
        // Enough to use each group's place again.
        for (std::uint32_t step = 0; step < 3000; ++step) {
            change(step);
        }
    }
    EXPECT_GT(std::min(found[0], found[1]), 100);
}

TEST_F(SharedTables, NothingThatAReaderMayHoldIsFreedOrUsedAgainBeforeAGracePeriod) {
    EXPECT_TRUE(waits_for_readers([&] { published.replace(nullptr, tables.rcu); }));

    const Prefix one{Ipv4Address(0x1400'0000), 25};
    ASSERT_TRUE(tables.routes.set(one, NextHopId{999}));
    tables.routes.erase(one);  // which frees its group of 256 entries
    EXPECT_TRUE(waits_for_readers([&] {
        EXPECT_TRUE(tables.routes.set({Ipv4Address(0x1500'0000), 25}, NextHopId{999}));
    }));

    for (const std::size_t paths : {1, 2}) {
        NextHopStore store(tables.next_hops, tables.rcu);
        const NextHopStore::Shares shares(paths);
        const std::size_t places = paths == 1 ? NextHopTable::capacity - NextHopTable::fixed_ids
                                              : NextHopTable::max_groups;
        for (std::size_t used = 0; used < places; ++used) {
            store.release(store.acquire(shares));
        }
        EXPECT_TRUE(waits_for_readers([&] { store.acquire(shares); })) << paths;
    }
}

}  // namespace
}  // namespace hoplax
