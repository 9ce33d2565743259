#include "tools/traffic/nic_clock.hpp"

#include <cstring>

#include "ipopt/short_ntp.hpp"
#include "os/timespec.hpp"
#include "tests/support/testing.hpp"

namespace hoplax::test {
namespace {

TEST(NicTimestamps, ArePutOnTheSystemsClock) {
    NicClock clock(CLOCK_MONOTONIC);  // which is decades behind, as a NIC's may be
    std::array<timespec, 3> stamps{};
    alignas(cmsghdr) std::array<char, CMSG_SPACE(sizeof stamps)> control{};
    const auto time_by_nic = [&] {
        std::memcpy(&control[CMSG_LEN(0)], stamps.data(), sizeof stamps);
        return clock.time_in(*reinterpret_cast<const cmsghdr*>(control.data()));
    };
    stamps[0] = to_timespec(5s);
    EXPECT_EQ(time_by_nic(), std::nullopt) << "that is the kernel's";

    const WallTime before = wall_now();
    clock_gettime(CLOCK_MONOTONIC, &stamps[2]);
    stamps[2].tv_sec -= 2;
    const WallTime stamped = time_by_nic().value();
    EXPECT_GT(stamped, before - 2s - 1ms);
    EXPECT_LT(stamped, wall_now() - 2s + 1ms);
}

}  // namespace
}  // namespace hoplax::test
