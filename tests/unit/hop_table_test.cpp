#include "dataplane/tables/hop_table.hpp"

#include <map>
#include <set>

#include "tests/support/testing.hpp"
#include "tools/source/random.hpp"

namespace hoplax::test {
namespace {

/// Every other is of IPv6.
IpAddress numbered_host(std::uint32_t number) {
    const auto bits = static_cast<std::uint32_t>(mixed(number / 2) << 24 | number / 2);
    Ipv6Address wide = ip6("2001:db8::");
    store_be32(&wide.bytes[number % 4 == 1 ? 4 : 12], bits);
    return number % 2 == 0 ? IpAddress(Ipv4Address(bits)) : wide;
}

void ask_for_hosts(HopTable& table, std::uint32_t first, std::uint32_t count) {
    for (std::uint32_t number = first; number < first + count; ++number) {
        table.path_to(numbered_host(number));
    }
}

std::set<IpAddress> hosts_taken_from(HopTable& table) {
    std::set<IpAddress> hosts;
    table.take_asked([&](const IpAddress& host) { hosts.insert(host); });
    return hosts;
}

TEST(HopTable, WorkersStopWritingOnceEachNoteHasAHost) {
    HopTable table;
    const auto contents = [&] {
        const auto* first = reinterpret_cast<const std::uint8_t*>(&table);
        return Bytes(first, first + sizeof table);
    };
    for (int take = 0; take < 3; ++take) {
        const Bytes empty = contents();
        ask_for_hosts(table, 0, 100'000);
        const Bytes full = contents();
        ASSERT_TRUE(full != empty) << "the notes are within the object";
        ask_for_hosts(table, 100'000, 100'000);
        EXPECT_TRUE(contents() == full);
        EXPECT_EQ(hosts_taken_from(table).size(), 1024);
        EXPECT_THAT(hosts_taken_from(table), IsEmpty());
    }
}

TEST(HopTable, NoHostIsStarvedByBusierOnes) {
    HopTable table;
    std::set<IpAddress> heard_of;
    for (int take = 0; take < 40; ++take) {
        ask_for_hosts(table, 1000, 500);
        ask_for_hosts(table, 0, 100);
        ask_for_hosts(table, 1000, 500);
        heard_of.merge(hosts_taken_from(table));
    }
    EXPECT_EQ(heard_of.size(), 600);
    for (std::uint32_t number = 0; number < 100; ++number) {
        EXPECT_TRUE(heard_of.contains(numbered_host(number))) << number;
    }
}

TEST(HopTable, AgreesWithAPlainMap) {
    constexpr std::uint32_t hosts = 12'000;  // of which many collide, and too few to fill a line
    HopTable table;
    table.default_count = 9;
    std::map<IpAddress, HopTable::Path> plain;
    Random random(1);
    for (int step = 1; step <= 100'000; ++step) {
        const IpAddress host = numbered_host(static_cast<std::uint32_t>(random.below(hosts)));
        if (random.below(3) == 0) {
            table.set(host, std::nullopt);
            plain.erase(host);
        } else {
            const HopTable::Path& path =
                plain[host] = {static_cast<int>(random.below(HopTable::most_routers + 1)),
                               HopTable::Delay(static_cast<std::uint32_t>(random.below(1 << 16)))};
            table.set(host, path.routers,
                      path.delay != 0s ? std::optional<Duration>(path.delay) : std::nullopt);
        }
        for (std::uint32_t number = 0; step % 20'000 == 0 && number < 2 * hosts; ++number) {
            const IpAddress asked = numbered_host(number);
            const HopTable::Path expected =
                plain.contains(asked) ? plain[asked] : HopTable::Path{9, {}};
            ASSERT_EQ(table.path_to(asked).routers, expected.routers) << number;
            ASSERT_EQ(table.path_to(asked).delay, expected.delay) << number;
        }
    }
}

TEST(HopTable, KeepsWhatIsOutOfRangeWithinIt) {
    HopTable table;
    table.set(ip("10.0.0.1"), 300, 1h);
    EXPECT_EQ(table.path_to(ip("10.0.0.1")).routers, HopTable::most_routers);
    EXPECT_NEAR(in_seconds(table.path_to(ip("10.0.0.1")).delay), 1.05, 0.01);
    table.set(ip("10.0.0.1"), 0, 1us);
    EXPECT_EQ(table.path_to(ip("10.0.0.1")).delay, 16us) << "it is known, if short";
}

TEST(HopTable, WhenOverfullLosesHostsButConfusesNone) {
    constexpr std::uint32_t hosts = 200'000;
    HopTable table;
    table.default_count = 126;
    for (std::uint32_t number = 0; number < hosts; ++number) {
        table.set(numbered_host(number), number % 100);
        ASSERT_EQ(table.path_to(numbered_host(number)).routers, number % 100);
    }
    std::size_t kept = 0;
    for (std::uint32_t number = 0; number < hosts; ++number) {
        const int routers = table.path_to(numbered_host(number)).routers;
        ASSERT_TRUE(routers == 126 || routers == static_cast<int>(number % 100)) << number;
        kept += routers != 126 ? 1 : 0;
    }
    EXPECT_GT(kept, 65'000);
}

}  // namespace
}  // namespace hoplax::test
