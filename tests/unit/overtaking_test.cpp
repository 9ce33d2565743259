// A deadline packet that finds only best effort waiting is sent as it comes.

#include "tests/unit/hub.hpp"
#include "tools/source/random.hpp"

namespace hoplax::test {
namespace {

using enum sched::TrafficClass;

/// Circuits 2 and 3 lie within 1. The first has a backlog of best effort, and all have room for two
/// packets since the caller last came.
struct Overtaking : testing::Test, Hub {
    Overtaking() : Hub(1000) {
        for (const CircuitId id : {1, 2, 3}) {
            scheduler.set_circuit(id, id == 1 ? 0 : 1, line_of(8), 0);
        }
        for (int i = 0; i < 10; ++i) {
            add_to(2, best_effort);
        }
        now += 1'500'000;
    }

    bool goes_at_once(CircuitId id, sched::TrafficClass its_class, Duration laxity = 1h) {
        room_on_arrival = sched::Shaper::plenty;
        add_to(id, its_class, 1000, laxity);
        return !outcome.sent.empty();
    }
};

TEST_F(Overtaking, IsForDeadlinePacketsWhileTheirLinksHaveRoom) {
    EXPECT_FALSE(goes_at_once(2, best_effort));
    EXPECT_FALSE(goes_at_once(3, best_effort));
    EXPECT_TRUE(goes_at_once(2, deadline));
    EXPECT_TRUE(goes_at_once(3, deadline));
    EXPECT_FALSE(goes_at_once(3, deadline));
    EXPECT_EQ(scheduler.status_of(3).tx_packets, 1);
}

TEST_F(Overtaking, GivesWayToAnotherCircuitsDeadlinePacket) {
    add_to(3, deadline);
    EXPECT_FALSE(goes_at_once(2, deadline, 1ms));
}

TEST_F(Overtaking, GivesWayToControlTraffic) {
    add_to(0, control);
    EXPECT_FALSE(goes_at_once(2, deadline));
}

TEST_F(Overtaking, GivesWayToAMinRate) {
    scheduler.set_circuit(2, 1, line_of(8, 1), now);
    EXPECT_FALSE(goes_at_once(3, deadline));
}

TEST_F(Overtaking, IsNotForAParentThatRanksOtherwise) {
    scheduler.set_circuit(1, 0, bare_link("dscp"), now);
    EXPECT_FALSE(goes_at_once(2, deadline));
}

TEST_F(Overtaking, LeavesALatePacketToTheRules) {
    EXPECT_FALSE(goes_at_once(2, deadline, -1ms));
}

/// A full port whose caller comes every 500 us.
struct LateHub : Hub {
    explicit LateHub(std::uint64_t room) : Hub(8) { room_on_arrival = room; }

    using Rates = std::map<std::pair<CircuitId, sched::TrafficClass>, double>;

    /// In Mbit/s, while one circuit is offered so many with deadlines, and others are `flooded`
    /// with best effort.
    Rates rates_with(CircuitId with_deadlines, double megabits,
                     std::initializer_list<CircuitId> flooded) {
        for (int step = 0; step < 2000; ++step) {
            now += 500'000;
            if (step % 2 == 0) {
                add_to(with_deadlines, deadline, static_cast<std::uint16_t>(megabits * 1000 / 8));
                sent_at_once += outcome.sent.size();
            }
            for (const CircuitId id : flooded) {
                add_to(id, best_effort, 500);
            }
            run_for(1ns);
        }
        Rates rates;
        for (const Packet& packet : sent) {
            rates[{packet.circuit, packet.traffic_class}] += 8e-6 * packet.length;
        }
        return rates;
    }

    std::size_t sent_at_once = 0;
};

TEST(OvertakingRates, LeaveBestEffortItsShareOfAParent) {
    LateHub hub(sched::Shaper::plenty);
    sched::Settings port = line_of(8);
    port.best_effort_share = 0.5;
    hub.scheduler.configure(port, 0);
    hub.scheduler.set_circuit(1, 0, line_of(100), 0);
    hub.scheduler.set_circuit(2, 0, line_of(100), 0);
    EXPECT_NEAR((hub.rates_with(1, 6, {2})[{2, best_effort}]), 4, 0.08);
}

TEST(OvertakingRates, CountTowardsAMinRate) {
    LateHub hub(sched::Shaper::plenty);
    sched::Settings line = line_of(8, 2);
    line.best_effort_share = 0;
    hub.scheduler.set_circuit(1, 0, line, 0);
    hub.scheduler.set_circuit(2, 0, line_of(8000), 0);
    for (int i = 0; i < 500; ++i) {
        hub.add_to(1, best_effort, 500);
    }
    EXPECT_LT((hub.rates_with(1, 3, {2})[{1, best_effort}]), 0.03);
    EXPECT_GT(hub.sent_at_once, 500);
}

TEST(OvertakingRates, AreThoseOfPacketsThatWaitForTheirTurnInAnyTree) {
    std::size_t sent_at_once = 0;
    const auto rates_for = [&](std::uint64_t seed, std::uint64_t room) {
        Random random(seed);
        LateHub hub(room);
        for (const CircuitId id : {1, 2, 3, 4}) {
            const double least = random.below(2) == 0 ? 0 : random.uniform();
            sched::Settings line = line_of(3 + 6 * random.uniform(), least);
            line.best_effort_share = random.below(2) == 0 ? 0.05 : 0.5;
            line.limit = 20;
            hub.scheduler.set_circuit(id, random.below((id + 1) / 2), line, 0);
        }
        const auto with_deadlines = static_cast<CircuitId>(1 + random.below(4));
        LateHub::Rates rates =
            hub.rates_with(with_deadlines, 0.5 + 5 * random.uniform(), {1, 2, 3, 4});
        sent_at_once += hub.sent_at_once;
        return rates;
    };
    for (std::uint64_t seed = 0; seed < 30; ++seed) {
        LateHub::Rates with = rates_for(seed, sched::Shaper::plenty);
        for (const auto& [whose, rate] : rates_for(seed, 0)) {
            EXPECT_NEAR(with[whose], rate, 0.08) << seed << ": " << whose.first;
        }
    }
    EXPECT_GT(sent_at_once, 5000);
}

}  // namespace
}  // namespace hoplax::test
