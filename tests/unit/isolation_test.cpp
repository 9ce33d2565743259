// `flow_isolation` under a router's defaults, on a simulated clock.

#include "tests/support/testing.hpp"
#include "tests/unit/senders.hpp"

namespace hoplax::test {
namespace {

using Flow = Senders::Flow;

/// G.711: 50 packets a second.
Flow call_from(std::uint16_t host, Duration deadline = 100ms) {
    return {host, 208, 0.0984, deadline};
}

double share_on_time(const Senders::Result& result) {
    return static_cast<double>(result.on_time) / static_cast<double>(result.offered);
}

/// Each starts with the call, so that the 90 packets include the time that it takes to find it.
TEST(Isolation, KeepsACallOnTimeBesideAFloodWithAnyDeadlineFromAnyHost) {
    for (const double megabits : {1.0, 4.0, 100.0, 1000.0}) {
        for (const Duration stated : {0ms, 1ms, 100ms, 10'000ms}) {
            for (const int variant : {0, 1, 2, 3}) {
                const Flow flood{.host = 1,
                                 .length = 1500,
                                 .rate = 2 * megabits,
                                 .deadline = stated,
                                 .flags = variant >= 2 ? Option::discard_expired : std::uint8_t{0}};
                const auto results = Senders(Senders::link_of(megabits))
                                         .run({flood, call_from(1 + variant % 2)}, 1800ms);
                SCOPED_TRACE(fmt::format("{} Mbit/s, {} ms, {}", megabits, stated / 1ms, variant));
                EXPECT_GE(share_on_time(results[1]), 0.95);
                EXPECT_TRUE(variant >= 2 || results[0].rate > 0.95 * (megabits - 0.1));
            }
        }
    }
}

TEST(Isolation, WithoutItTheFloodRuinsTheCall) {
    sched::Settings settings = Senders::link_of(4);
    settings.flow_isolation = false;
    auto results = Senders(settings).run({{1, 1500, 8, 1ms}, call_from(2)}, 1800ms);
    EXPECT_LT(share_on_time(results[1]), 0.1);
    EXPECT_EQ(results[0].drops[DropReason::over_share], 0);
}

TEST(Isolation, WorksUnderEveryPolicyWithADeadlineClassAndEveryDiscardRule) {
    for (const auto* policy : {"hl", "ml", "priority", "lifo", "lhf", "tp"}) {
        for (std::uint8_t rule = 0; rule < 6; ++rule) {
            sched::Settings settings = Senders::link_of(4);
            settings.policy = *sched::policy_named(policy);
            settings.discard = static_cast<sched::Discard>(rule);
            settings.max_wait = 30ms;
            const auto results = Senders(settings).run({{1, 1500, 8, 50ms}, call_from(2)}, 20s);
            EXPECT_GE(share_on_time(results[1]), 0.95) << policy << ' ' << int{rule};
        }
    }
}

TEST(Isolation, TakesOnlyTheExcessOfHostsAndThenOfTheirFlows) {
    auto results = Senders(Senders::link_of(12))
                       .run({{1, 1500, 100, 1ms},
                             {2, 500, 20, 1ms},
                             {2, 1500, 4, 50ms},
                             {3, 1000, 5, 100ms},
                             {4, 300, 1.5, 30ms}},
                            30s);
    const std::vector<double> shares{3.5, 1.75, 1.75, 3.5, 1.5};
    for (std::size_t i = 0; i < shares.size(); ++i) {
        EXPECT_NEAR(results[i].rate, shares[i], 0.04 * shares[i]) << i;
        EXPECT_EQ(results[i].drops[DropReason::over_share] != 0, i != 4) << i;
    }
    EXPECT_GT(share_on_time(results[3]), 0.95 * 3.5 / 5) << "what is left of it is of use";
    EXPECT_GT(share_on_time(results[4]), 0.99);
}

TEST(Isolation, StopsAFloodOfManyFlowsOrManyHostsOrInBursts) {
    const auto on_time_beside = [](std::vector<Flow> flows) {
        flows.push_back(call_from(100));
        return share_on_time(Senders(Senders::link_of(4)).run(flows, 20s).back());
    };
    EXPECT_GT(on_time_beside(
                  {{.host = 1, .length = 200, .rate = 8, .deadline = 1ms, .varies_ports = true}}),
              0.99);
    EXPECT_GT(on_time_beside({{1, 1500, 8, 100ms, 40}}), 0.99);
    std::vector<Flow> hosts;
    for (std::uint16_t host = 1; host <= 10; ++host) {
        hosts.push_back({host, 1500, 0.8, 100ms});
    }
    EXPECT_GT(on_time_beside(hosts), 0.97);
}

TEST(Isolation, NeverTakesAKeyFrameThatFitsItsDeadlineForAFlood) {
    for (const double megabits : {2.0, 20.0, 100.0}) {
        // It takes 90 of its 100 ms, and comes all at once, each second.
        const int packets = static_cast<int>(megabits * 90e3 / 8 / 1238);
        const Flow key_frames{.host = 2,
                              .length = 1200,
                              .rate = packets * 1238 * 8e-6,
                              .deadline = 100ms,
                              .burst = packets,
                              .start = 2s};
        const std::vector<std::vector<Flow>> companies{
            {},
            {{1, 1500, 2 * megabits, 1ms}},
            {{1, 1500, 2 * megabits, 100ms}},
            {{1, 1500, 2 * megabits}},
            {{1, 1500, megabits / 4, 2s, 2 * packets / 25 + 1}},
        };
        for (std::vector<Flow> flows : companies) {
            flows.push_back(key_frames);
            const auto result = Senders(Senders::link_of(megabits)).run(flows, 9500ms).back();
            EXPECT_TRUE(result.drops.empty()) << megabits;
            EXPECT_GT(share_on_time(result), 0.98) << megabits;
        }
    }
}

TEST(Isolation, LeavesThePolicyItsOrderWhileTheLinkCanCarryAll) {
    const std::vector<Flow> flows{{1, 1200, 3, 100ms, 30},
                                  {2, 1200, 3, 200ms, 50},
                                  {3, 1200, 2, 400ms, 90},
                                  call_from(1, 20ms)};
    sched::Settings settings = Senders::link_of(10);
    const auto with = Senders(settings).run(flows, 30s);
    settings.flow_isolation = false;
    const auto without = Senders(settings).run(flows, 30s);
    for (std::size_t i = 0; i < flows.size(); ++i) {
        EXPECT_EQ(with[i].longest_wait_ms, without[i].longest_wait_ms) << i;
        EXPECT_TRUE(with[i].drops.empty());
    }
}

TEST(Isolation, KeepsAFloodInOneCircuitFromACallInAnother) {
    for (const double circuits_rate : {4.0, 100.0}) {
        Senders senders(Senders::link_of(4));
        Flow flood{1, 1500, 8, 1ms};
        Flow call = call_from(2);
        for (const CircuitId id : {flood.circuit = 1, call.circuit = 2}) {
            senders.link.scheduler.set_circuit(id, 0, Senders::link_of(circuits_rate), 0);
        }
        EXPECT_GE(share_on_time(senders.run({flood, call}, 1800ms)[1]), 0.95) << circuits_rate;
    }
}

TEST(Isolation, GivesEachArrivalOnePlaceOfAFloodsEvenInAClassOverItsLimit) {
    sched::Settings settings = Senders::link_of(10);
    SimulatedLink link(settings);
    Packet packet = SimulatedLink::packet_of(sched::TrafficClass::deadline, 1500);
    packet.deadline = 0;
    for (int i = 0; i < 200; ++i) {
        link.add(packet);
    }
    settings.limit = 50;
    link.scheduler.configure(settings, 0);
    std::vector<Packet*> honest;
    for (packet.length = 100; honest.size() < burst_size;) {
        packet.flow += 1 << 16;
        honest.push_back(&(link.records.take() = packet));
    }
    link.scheduler.enqueue(honest, 0, link.outcome);
    ASSERT_EQ(link.outcome.dropped.size(), burst_size);
    EXPECT_THAT(link.outcome.dropped.packets(),
                testing::Each(testing::Field(&Packet::flow, testing::Eq(0))));
}

TEST(Isolation, KeepsEachFlowsOrderAndEveryPacketThroughAnyTraffic) {
    for (std::uint64_t seed = 0; seed < 60; ++seed) {
        Random random(seed);
        sched::Settings settings = Senders::link_of(10);
        settings.limit = 1 + static_cast<std::uint32_t>(random.below(seed % 2 == 0 ? 20 : 400));
        settings.overflow = static_cast<sched::Overflow>(seed % 4);
        SimulatedLink link(settings);
        std::uint32_t offered = 0;
        for (; offered < 6000; ++offered) {
            Packet packet =
                SimulatedLink::packet_of(sched::TrafficClass::deadline, 20 + random.below(1400));
            packet.flow = random.below(1 + seed % 5) << 16 | random.below(1 + seed % 3);
            packet.deadline = link.now + packet.flow % 7 * 10'000'000;
            packet.time = offered;
            link.add(packet);
            link.run_for(random.below(offered / 500 % 2 == 0 ? 400 : 2000) * 1us);
            ASSERT_LE(link.scheduler.backlog(sched::TrafficClass::deadline).packets,
                      settings.limit);
        }
        link.run_for(1h);
        EXPECT_TRUE(
            link.has_accounted_for(offered, {DropReason::over_share, DropReason::queue_full}))
            << seed;
    }
}

}  // namespace
}  // namespace hoplax::test
