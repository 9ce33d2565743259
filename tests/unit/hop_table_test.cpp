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
        table.routers_to(numbered_host(number));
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
    std::map<IpAddress, int> plain;
    Random random(1);
    for (int step = 1; step <= 100'000; ++step) {
        const IpAddress host = numbered_host(static_cast<std::uint32_t>(random.below(hosts)));
        if (random.below(3) == 0) {
            table.set(host, std::nullopt);
            plain.erase(host);
        } else {
            table.set(host, plain[host] = static_cast<int>(random.below(128)));
        }
        for (std::uint32_t number = 0; step % 20'000 == 0 && number < 2 * hosts; ++number) {
            const IpAddress asked = numbered_host(number);
            ASSERT_EQ(table.routers_to(asked), plain.contains(asked) ? plain[asked] : 9) << number;
        }
    }
}

TEST(HopTable, WhenOverfullLosesHostsButConfusesNone) {
    constexpr std::uint32_t hosts = 200'000;
    HopTable table;
    table.default_count = 126;
    for (std::uint32_t number = 0; number < hosts; ++number) {
        table.set(numbered_host(number), number % 100);
        ASSERT_EQ(table.routers_to(numbered_host(number)), number % 100);
    }
    std::size_t kept = 0;
    for (std::uint32_t number = 0; number < hosts; ++number) {
        const int routers = table.routers_to(numbered_host(number));
        ASSERT_TRUE(routers == 126 || routers == static_cast<int>(number % 100)) << number;
        kept += routers != 126 ? 1 : 0;
    }
    EXPECT_GT(kept, 65'000);
}

}  // namespace
}  // namespace hoplax::test
