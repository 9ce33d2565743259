#include "control/ports/scan_limit.hpp"

#include <set>

#include "tests/support/testing.hpp"

namespace hoplax::test {
namespace {

struct Scans : testing::Test {
    static Ipv4Address numbered(std::uint32_t network, std::uint32_t number) {
        return Ipv4Address(network << 24 | number);
    }

    /// For five seconds at 5000 addresses a second. Returns how many Linux is still looking for.
    int scan(std::uint32_t sources, std::uint32_t addresses, bool is_on_a_detour = false) {
        std::set<std::uint32_t> sought;
        for (std::uint32_t i = 0; i < 25'000; ++i) {
            now += 200us;
            if (limit.admits(numbered(1, i % sources), numbered(2, i % addresses), now,
                             is_on_a_detour) &&
                i >= 10'000) {
                sought.insert(i % addresses);
            }
        }
        return static_cast<int>(sought.size());
    }

    ScanLimit::Time now;
    std::set<IpAddress> found;
    ScanLimit limit{[this](const IpAddress& address) { return !found.contains(address); }};
};

TEST_F(Scans, LeaveRoomForOthersAndForTheScannersOwnSecondTry) {
    EXPECT_THAT(scan(1, 1 << 20), AllOf(testing::Gt(200), testing::Lt(260)));
    EXPECT_TRUE(limit.admits(numbered(1, 9), numbered(3, 1), now));
    EXPECT_TRUE(limit.admits(numbered(1, 0), numbered(3, 1), now)) << "Linux looks for it anyway";
    EXPECT_FALSE(limit.admits(numbered(1, 0), numbered(3, 2), now));
    EXPECT_TRUE(limit.admits(numbered(1, 0), numbered(3, 2), now));
}

TEST_F(Scans, ThatRepeatOrForgeSourcesNeverFillLinuxsTable) {
    scan(3, 3000);
    EXPECT_TRUE(limit.admits(numbered(1, 9), numbered(3, 1), now));
    EXPECT_LT(scan(1 << 20, 1 << 20), 768);
    limit.admits(numbered(1, 9), numbered(3, 2), now);
    EXPECT_TRUE(limit.admits(numbered(1, 9), numbered(3, 2), now));
    limit.set_table_size(8192);
    EXPECT_GT(scan(1 << 20, 1 << 20), 4000);
}

TEST_F(Scans, OnADetourCountOnlyAgainstTheirOwnSource) {
    EXPECT_EQ(scan(1 << 20, 1 << 20, true), 15'000);
}

TEST_F(Scans, OfHostsThatAnswerAreNotLimited) {
    for (std::uint32_t i = 0; i < 20'000; ++i) {
        ASSERT_TRUE(limit.admits(numbered(1, 0), numbered(2, i + 50), now)) << i;
        found.insert(numbered(2, i));
    }
}

}  // namespace
}  // namespace hoplax::test
