#include "control/late_watch.hpp"

#include "tests/support/testing.hpp"

namespace hoplax::test {
namespace {

struct WatchedPort {
    /// Sends so many packets a second. Returns whether the warning stands after that.
    bool run_for(std::chrono::seconds time, std::uint64_t sent, std::uint64_t late) {
        bool stands = watch.note(reading);
        for (; time > 0s; time -= 2s) {
            reading = {reading.time + 2s, reading.sent + 2 * sent, reading.late + 2 * late};
            stands = watch.note(reading);
        }
        return stands;
    }

    LateWatch watch;
    LateWatch::Reading reading;
};

TEST(LateWatch, WarnsOnlyOfALargeShareOfManyPackets) {
    EXPECT_FALSE(WatchedPort().run_for(1min, 1000, 49));
    EXPECT_TRUE(WatchedPort().run_for(1min, 1000, 50));
    EXPECT_FALSE(WatchedPort().run_for(1min, 4, 4));
    EXPECT_TRUE(WatchedPort().run_for(1min, 5, 5));
}

TEST(LateWatch, GoesByTheLastSecondsAndOutlastsAShortLull) {
    WatchedPort port;
    EXPECT_FALSE(port.run_for(1h, 1000, 0));
    EXPECT_TRUE(port.run_for(2s, 1000, 930));
    EXPECT_TRUE(port.run_for(30s, 1000, 0));
    EXPECT_FALSE(port.run_for(10s, 1000, 0));
}

}  // namespace
}  // namespace hoplax::test
