#include "dataplane/runtime/receive_pause.hpp"

#include "tests/support/testing.hpp"

namespace hoplax::test {
namespace {

struct Owner {
    bool owes_queue_to(std::size_t /*worker*/) const { return waiting != 0; }
    std::size_t handed_over() const { return waiting; }

    std::size_t waiting = 1000;
};

/// In microseconds, of which the owner takes in so many packets in each.
int pause_from(int start, ReceivePause<Owner>& pause, std::size_t pace) {
    const auto ticks = [](int time) { return router_tick_rate.ticks(time * 1us); };
    Owner owner;
    pause.begin(owner, ticks(start));
    int time = start;
    for (; pause.goes_on(1, ticks(time)); ++time) {
        owner.waiting -= pace;
    }
    return time - start;
}

TEST(ReceivePause, LastsUntilASlowOwnerHasCaughtUp) {
    ReceivePause<Owner> pause;
    EXPECT_EQ(pause_from(0, pause, 100), 10);
    EXPECT_EQ(pause_from(10, pause, 5), 200);
}

TEST(ReceivePause, CostsLittleWhileTheOwnerStandsStill) {
    ReceivePause<Owner> pause;
    EXPECT_EQ(pause_from(0, pause, 0), 51);
    EXPECT_EQ(pause_from(1000, pause, 0), 0);
    EXPECT_EQ(pause_from(1100, pause, 100), 10);
}

}  // namespace
}  // namespace hoplax::test
