// Best effort under a router's defaults, on a simulated clock.

#include "tests/support/testing.hpp"
#include "tests/unit/senders.hpp"

namespace hoplax::test {
namespace {

using Flows = std::vector<Senders::Flow>;

/// Twenty a second.
Senders::Flow ping_from(std::uint16_t host) {
    return {.host = host, .length = 84, .rate = 0.02, .start = 1s};
}

TEST(FairBestEffort, APingBesideAFloodLosesNothingAndHardlyWaits) {
    for (const std::uint16_t host : {1, 2}) {
        for (const bool varies_ports : {false, true}) {
            if (host == 1 && varies_ports) {
                continue;  // it would be one more of that host's thousand flows
            }
            const auto results =
                Senders(Senders::link_of(4))
                    .run({{.host = 1, .length = 1500, .rate = 6, .varies_ports = varies_ports},
                          {3, 1500, 3},
                          ping_from(host)},
                         20s);
            EXPECT_TRUE(results[2].drops.empty());
            EXPECT_LT(results[2].longest_wait_ms, 10);
            EXPECT_NEAR(results[1].rate, 2, 0.05);
        }
    }
}

TEST(FairBestEffort, IsFairAmongHostsAndThenAmongTheirFlowsWhateverTheirSizes) {
    const auto results =
        Senders(Senders::link_of(12))
            .run({{1, 1500, 20}, {2, 100, 9}, {2, 700, 5}, {2, 1500, 30}, {3, 300, 3}}, 10s);
    const std::vector<double> shares{4.5, 1.5, 1.5, 1.5, 3};
    for (std::size_t i = 0; i < shares.size(); ++i) {
        EXPECT_NEAR(results[i].rate, shares[i], 0.02 * shares[i]) << i;
    }
    EXPECT_TRUE(results[4].drops.empty());
}

TEST(FairBestEffort, AFlowGainsNothingByBeingPacedSoThatItNeverQueues) {
    Flows flows(3, {1, 1500, 8});
    flows.push_back({1, 1500, 3.6});
    EXPECT_NEAR(Senders(Senders::link_of(4)).run(flows, 20s)[3].rate, 1, 0.05);
}

TEST(FairBestEffort, AFloodFromEverNewHostsLeavesTheOthersTheirTurns) {
    Flows flows{{0, 1500, 4}};
    for (std::uint16_t host = 1; host < 200; ++host) {
        flows.push_back({.host = host, .length = 1500, .rate = 0.04, .start = host * 1500us});
    }
    EXPECT_NEAR(Senders(Senders::link_of(4)).run(flows, 30s)[0].rate, 0.02, 0.005);
}

TEST(FairBestEffort, APingLosesNothingOnASlowLineBesideFourUploads) {
    Flows flows(4, {1, 1500, 0.2, {}, 3});
    flows.push_back(ping_from(1));
    const auto results = Senders(Senders::link_of(0.5)).run(flows, 60s);
    EXPECT_TRUE(results[4].drops.empty());
    EXPECT_LT(results[4].longest_wait_ms, 60);
}

TEST(FairBestEffort, CodelMarksWhatCanBeMarkedUnlessEcnIsOff) {
    for (const auto aqm : {sched::Aqm::fq_codel, sched::Aqm::codel}) {
        for (const bool ecn : {true, false}) {
            sched::Settings settings = Senders::link_of(10);
            settings.best_effort_aqm = aqm;
            settings.ecn = ecn;
            auto results = Senders(settings).run(
                {{.host = 1, .length = 1500, .rate = 5.3, .tos = 2}, {2, 1500, 5.3}}, 4s);
            EXPECT_GT(results[1].drops[DropReason::codel], 10);
            EXPECT_EQ(results[1].marked, 0);
            EXPECT_EQ(results[0].marked > 10, ecn);
            EXPECT_EQ(results[0].drops.empty(), ecn);
        }
    }
}

TEST(FairBestEffort, CodelActsAtAnyRate) {
    for (const double megabits : {0.1, 100.0, 10'000.0}) {
        const auto time = megabits < 1 ? 60s : (megabits < 1000 ? 1s : 200ms);
        auto results = Senders(Senders::link_of(megabits)).run({{1, 1500, 1.2 * megabits}}, time);
        EXPECT_GT(results[0].drops[DropReason::codel], 0) << megabits;
    }
}

TEST(FairBestEffort, CodelsTargetFollowsTheRateUnlessItIsGiven) {
    const auto target_ms = [](double megabits) {
        return in_seconds(sched::Codel::target_for(Senders::link_of(megabits))) * 1e3;
    };
    EXPECT_NEAR(target_ms(0.5), 36.9, 0.1);
    EXPECT_EQ(target_ms(100), 5);
    EXPECT_NEAR(target_ms(10'000), 0.31, 0.01);
    EXPECT_EQ(sched::Codel::target_for({.rate = Rate{64'000}}), 5ms) << "as in a scenario";
}

/// With the store's assertions and the sanitizers, this also holds its entries within bounds.
TEST(FairBestEffort, KeepsEachFlowsOrderAndEveryPacketThroughAnyTraffic) {
    for (std::uint64_t seed = 0; seed < 60; ++seed) {
        Random random(seed);
        sched::Settings settings = Senders::link_of(10);
        settings.limit = 1 + static_cast<std::uint32_t>(random.below(seed % 2 == 0 ? 8 : 300));
        // A circuit leaves a short backlog unsorted.
        const CircuitId circuit = seed < 40 ? 0 : 1;
        SimulatedLink link(circuit == 0 ? settings : Senders::link_of(1000));
        if (circuit != 0) {
            link.scheduler.set_circuit(circuit, 0, settings, 0);
        }
        std::uint32_t offered = 0;
        for (; offered < 6000; ++offered) {
            Packet packet = SimulatedLink::packet_of(sched::TrafficClass::best_effort,
                                                     20 + random.below(seed % 3 == 0 ? 9000 : 900));
            packet.flow =
                random.below(1 + seed % 5 * seed) << 16 | random.below(1 + seed % 7 * seed);
            packet.time = offered;
            packet.circuit = circuit;
            link.add(packet);
            link.run_for(random.below(offered / 500 % 2 == 0 ? 300 : 1500) * 1us);
            ASSERT_LE(link.scheduler.backlog(sched::TrafficClass::best_effort).packets,
                      settings.limit);
        }
        link.run_for(1h);
        EXPECT_TRUE(link.has_accounted_for(offered, {DropReason::codel, DropReason::queue_full}))
            << seed;
        EXPECT_EQ(link.scheduler.backlog(sched::TrafficClass::best_effort).bytes, 0);
    }
}

}  // namespace
}  // namespace hoplax::test
