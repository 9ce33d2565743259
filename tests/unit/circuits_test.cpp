// What users are told of circuits, case by case, on a simulated clock.

#include "tests/support/testing.hpp"
#include "tests/unit/hub.hpp"
#include "tools/source/random.hpp"

namespace hoplax::test {
namespace {

using enum sched::TrafficClass;

auto megabits(const std::vector<double>& rates) {
    return testing::Pointwise(testing::DoubleNear(0.02), rates);
}

TEST(Circuits, EachHasItsOwnRate) {
    Hub hub(1000);
    for (const CircuitId id : {2, 4, 8}) {
        hub.scheduler.set_circuit(id, 0, line_of(id), 0);
    }
    EXPECT_THAT(hub.rates_of({{2, best_effort}, {4, deadline}, {8, best_effort}}),
                megabits({2, 4, 8}));
}

TEST(Circuits, ShareAFullParentByMinRateAndThenInProportionToRate) {
    for (const bool is_hurried : {false, true}) {
        Hub hub(1000);
        hub.scheduler.set_circuit(1, 0, line_of(7), 0);
        hub.scheduler.hurry(is_hurried);
        hub.scheduler.set_circuit(2, 1, line_of(4, 2), 0);
        hub.scheduler.set_circuit(3, 1, line_of(6), 0);
        EXPECT_THAT(hub.rates_of({{2, best_effort}, {3, best_effort}}), megabits({2 + 2, 3}));
    }
}

TEST(Circuits, KeepTheirMinRateAgainstDeadlinesAndThroughAParentWithNone) {
    sched::Settings strict = line_of(8);
    strict.best_effort_share = 0;
    Hub hub(8);
    hub.scheduler.configure(strict, 0);
    hub.scheduler.set_circuit(1, 0, line_of(8), 0);
    hub.scheduler.set_circuit(2, 1, line_of(8, 3), 0);
    hub.scheduler.set_circuit(3, 0, line_of(8), 0);
    EXPECT_THAT(hub.rates_of({{2, best_effort}, {3, deadline}}), megabits({3, 5}));
}

TEST(Circuits, CountTheMinRatesAndTheDeadlinesWithinThemTowardsTheirOwn) {
    for (const sched::TrafficClass inner : {best_effort, deadline}) {
        sched::Settings strict = line_of(10);
        strict.best_effort_share = 0;
        Hub hub(10);
        hub.scheduler.configure(strict, 0);
        hub.scheduler.set_circuit(1, 0, line_of(10, 4), 0);
        hub.scheduler.set_circuit(2, 1, line_of(3, inner == deadline ? 0 : 3), 0);
        hub.scheduler.set_circuit(3, 0, line_of(10), 0);
        EXPECT_THAT(hub.rates_of({{1, best_effort}, {2, inner}, {3, best_effort}}),
                    megabits({1 + 3, 3, 3}));
    }
}

TEST(Circuits, LeaveBestEffortItsShareOfAParentThatDeadlinesFill) {
    Hub hub(8);
    hub.scheduler.set_circuit(1, 0, line_of(10), 0);
    hub.scheduler.set_circuit(2, 0, line_of(10), 0);
    EXPECT_THAT(hub.rates_of({{1, deadline}, {2, best_effort}, {0, control}}),
                megabits({6.8, 0.4, 0.8}));
}

TEST(Circuits, SendTheirDeadlinePacketsInTheOrderOfAFullParentsPolicy) {
    Hub hub(8);
    for (const CircuitId id : {1, 2, 3, 4}) {
        hub.scheduler.set_circuit(id, 0, line_of(1000), 0);
    }
    hub.add_to(4, best_effort);
    hub.add_to(1, deadline, 1000, 30ms);
    hub.add_to(2, deadline, 1000, 10ms);
    hub.add_to(3, deadline, 1000, 20ms);
    hub.add_to(2, deadline, 1000, 40ms);
    hub.run_for(1s);
    std::vector<CircuitId> order;
    std::ranges::transform(hub.sent, std::back_inserter(order),
                           [](const Packet& packet) { return packet.circuit; });
    EXPECT_THAT(order, ElementsAre(2, 3, 1, 2, 4));
}

/// Which of two hop counts is the more urgent changes while they wait.
TEST(Circuits, ThatLimitNothingLeaveHopLaxityItsOrder) {
    const auto order_with = [](CircuitId circuits) {
        Hub hub(8);
        for (CircuitId id = 1; id <= circuits; ++id) {
            hub.scheduler.set_circuit(id, id > 4 ? 1 + id % 4 : 0, line_of(1e6), 0);
        }
        Random random(1);
        for (std::uint32_t number = 0; number < 20'000; ++number) {
            const bool is_far = random.below(2) == 0;
            Packet packet = SimulatedLink::packet_of(deadline, 500);
            packet.set_deadline(hub.now + (is_far ? 100'000'000 : 20'000'000), Hops(is_far ? 8 : 1),
                                0);
            packet.circuit = random.below(1000) % (circuits + 1);
            packet.time = number;
            hub.add(packet);
            hub.run_for(Duration(std::llround(random.exponential() * 500e3 / 0.97)));
        }
        std::vector<std::uint32_t> order;
        std::ranges::transform(hub.sent, std::back_inserter(order), &Packet::time);
        return order;
    };
    EXPECT_TRUE(order_with(4) == order_with(0));
    EXPECT_TRUE(order_with(200) == order_with(0));
}

TEST(Circuits, SendSeveralPacketsInATurnWhileTheirCallerIsHurriedAndKeepTheirRate) {
    for (const bool is_hurried : {false, true}) {
        Hub hub(1000);
        hub.scheduler.set_circuit(1, 0, line_of(8), 0);
        hub.scheduler.hurry(is_hurried);
        for (int i = 0; i < 1000; ++i) {
            hub.add_to(1, best_effort, 100);
        }
        hub.run_for(60ms);
        EXPECT_NEAR(hub.sent.size(), 600, 11);
        EXPECT_EQ(hub.outcome.sent.size(), is_hurried ? 11 : 1);
    }
}

TEST(Circuits, KeepTheirRateInAHurryThoughTheyHaveNoCatchUpOfTheirOwn) {
    Hub hub(1000);
    sched::Settings line = line_of(15);
    line.catch_up = {};
    hub.scheduler.set_circuit(1, 0, line, 0);
    hub.scheduler.set_circuit(2, 1, line, 0);
    hub.scheduler.hurry(true);
    EXPECT_THAT(hub.rates_of({{2, best_effort}}), megabits({15}));
}

TEST(Circuits, GatherBestEffortBehindABusyPortWhileTheirCallerIsHurriedButNoDeadlinePacket) {
    Hub hub(1000);
    for (const CircuitId id : {1, 2}) {
        hub.scheduler.set_circuit(id, 0, line_of(100), 0);
    }
    hub.scheduler.hurry(true);
    hub.add_to(1, best_effort);
    hub.add_to(2, deadline);
    hub.run_for(900us);
    EXPECT_THAT(hub.sent, ElementsAre(testing::Field(&Packet::traffic_class, deadline)));
    hub.run_for(200us);
    EXPECT_EQ(hub.sent.size(), 2);

    hub.add_to(2, best_effort);
    hub.scheduler.hurry(false);
    hub.run_for(1us);
    EXPECT_EQ(hub.sent.size(), 3);
}

TEST(Circuits, AreChargedTheirOwnOverheadAndTheirParentIts) {
    Hub hub(1000);
    sched::Settings parent = line_of(4);
    parent.overhead = 1000;
    sched::Settings child = line_of(1);
    child.overhead = 250;
    hub.scheduler.set_circuit(1, 0, parent, 0);
    hub.scheduler.set_circuit(2, 1, line_of(100), 0);
    hub.scheduler.set_circuit(3, 0, child, 0);
    EXPECT_THAT(hub.rates_of({{2, best_effort}, {3, best_effort}}), megabits({2, 0.8}));
}

TEST(Circuits, LoseFromTheLongestWhenTheBuffersRunOut) {
    Hub hub(1000);
    for (CircuitId id = 1; id <= 20; ++id) {
        hub.scheduler.set_circuit(id, 0, line_of(0.001), 0);
    }
    for (int round = 0; round < 1000; ++round) {
        for (CircuitId id = 2; id <= 20; ++id) {
            hub.add_to(id, best_effort);
        }
    }
    EXPECT_THAT(hub.scheduler.backlog(best_effort).packets,
                AllOf(testing::Gt(2400), testing::Lt(3000)));
    hub.dropped.clear();
    for (int i = 0; i < 30; ++i) {
        hub.add_to(1, best_effort);
        hub.add_to(2, deadline);
    }
    EXPECT_TRUE(hub.dropped.empty());
    EXPECT_EQ(hub.scheduler.status_of(1).waiting, 30);
}

TEST(Circuits, LeaveTheLastBufferToOneClassOfThePortsOwn) {
    sched::Settings port = line_of(8);
    port.limit = 4;
    SimulatedLink link(port);
    Packet packet = SimulatedLink::packet_of(deadline, 100);
    for (packet.circuit = 1; packet.circuit < 3 * port.limit; ++packet.circuit) {
        link.scheduler.set_circuit(packet.circuit, 0, line_of(8), 0);
        link.add(packet);
    }
    std::array own{SimulatedLink::packet_of(control, 100), SimulatedLink::packet_of(deadline, 100)};
    link.scheduler.enqueue(std::array{&own.front(), &own.back()}, 0, link.outcome);
    EXPECT_TRUE(link.dropped.empty());
    EXPECT_THAT(link.outcome.dropped.packets(), ElementsAre(&own.back()));
}

TEST(Circuits, WithShortQueuesGetBuffersWhateverHoldsTheRest) {
    for (const auto* policy : {"fifo", "hl"}) {
        Hub hub(1000);
        sched::Settings slow = line_of(0.001);
        hub.scheduler.set_circuit(1, 0, slow, 0);
        slow.policy = *sched::policy_named(policy);
        for (CircuitId id = 2; id <= 12; ++id) {
            hub.scheduler.set_circuit(id, 0, slow, 0);
        }
        for (int i = 0; i < 11'000; ++i) {
            hub.add_to(2 + i % 11, deadline);
        }
        for (int i = 0; i < 20; ++i) {
            hub.add_to(1, best_effort);
        }
        EXPECT_EQ(hub.scheduler.status_of(1).waiting, 20) << policy;
    }
}

TEST(Circuits, AreRemovedOnlyOnceTheyHaveSentWhatTheyHold) {
    Hub hub(1000);
    hub.scheduler.set_circuit(1, 0, line_of(2), 0);
    hub.scheduler.set_circuit(2, 1, line_of(1), 0);
    for (int i = 0; i < 10; ++i) {
        hub.add_to(2, best_effort);
    }
    hub.run_for(20ms);
    EXPECT_FALSE(hub.scheduler.remove_circuit(2, hub.now));
    hub.run_for(1s);
    EXPECT_FALSE(hub.scheduler.remove_circuit(1, hub.now));
    EXPECT_EQ(hub.scheduler.status_of(2).tx_packets, 10);
    EXPECT_NEAR(in_seconds(hub.scheduler.status_of(2).waited), 45 * 8e-3, 1e-4);
    EXPECT_TRUE(hub.scheduler.remove_circuit(2, hub.now));
    EXPECT_TRUE(hub.scheduler.remove_circuit(1, hub.now));
    EXPECT_FALSE(hub.scheduler.has_circuits());
}

}  // namespace
}  // namespace hoplax::test
