#include "control/ports/scan_limit.hpp"

#include <set>

#include "tests/support/testing.hpp"

namespace hoplax::test {
namespace {

struct Scans : testing::Test {
    static Ipv4Address numbered(std::uint32_t network, std::uint32_t number) {
        return Ipv4Address(network << 24 | number);
    }

    /// From behind the first station, unless another is named.
    bool admits(std::uint32_t source, Ipv4Address to, std::uint64_t station = 0) {
        return limit.admits({station, numbered(1, source), to, is_on_a_detour}, now);
    }

    /// For five seconds at 5000 addresses a second. Returns how many Linux is still looking for.
    int scan(std::uint32_t sources, std::uint32_t addresses) {
        std::set<std::uint32_t> sought;
        for (std::uint32_t i = 0; i < 25'000; ++i) {
            now += 200us;
            if (admits(i % sources, numbered(2, i % addresses)) && i >= 10'000) {
                sought.insert(i % addresses);
            }
        }
        return static_cast<int>(sought.size());
    }

    ScanLimit::Time now;
    bool is_on_a_detour = false;
    std::set<IpAddress> found;
    ScanLimit limit{[this](const IpAddress& address) { return !found.contains(address); }};
};

TEST_F(Scans, LeaveRoomForOthersAndForTheScannersOwnSecondTry) {
    EXPECT_THAT(scan(1, 1 << 20), AllOf(testing::Ge(254), testing::Lt(300))) << "a /24 fits";
    EXPECT_TRUE(admits(9, numbered(3, 1)));
    EXPECT_TRUE(admits(0, numbered(3, 1))) << "Linux looks for it anyway";
    EXPECT_FALSE(admits(0, numbered(3, 2)));
    EXPECT_TRUE(admits(0, numbered(3, 2)));
}

TEST_F(Scans, ThatRepeatOrForgeSourcesNeverFillLinuxsTable) {
    scan(3, 3000);
    EXPECT_TRUE(admits(9, numbered(3, 1), 1));
    EXPECT_LT(scan(1 << 20, 1 << 20), 768);
    EXPECT_TRUE(admits(9, numbered(3, 2), 1));
    admits(9, numbered(3, 3));
    EXPECT_TRUE(admits(9, numbered(3, 3)));
    limit.set_table_size(8192);
    EXPECT_GT(scan(1 << 20, 1 << 20), 2000);
}

TEST_F(Scans, OnADetourCountOnlyAgainstTheirOwnSource) {
    is_on_a_detour = true;
    EXPECT_EQ(scan(1 << 20, 1 << 20), 15'000);
}

TEST_F(Scans, OfHostsThatAnswerAreNotLimited) {
    for (std::uint32_t i = 0; i < 20'000; ++i) {
        ASSERT_TRUE(admits(0, numbered(2, i + 50))) << i;
        found.insert(numbered(2, i));
    }
}

}  // namespace
}  // namespace hoplax::test
