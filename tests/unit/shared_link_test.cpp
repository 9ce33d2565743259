// Two schedulers on one port's link, each stepped as a worker would be.

#include "tests/support/testing.hpp"
#include "tests/unit/link.hpp"

namespace hoplax::test {
namespace {

using enum sched::TrafficClass;

class TwoShards : public testing::Test {
protected:
    /// What each is offered, in Gbit/s.
    struct Offer {
        sched::TrafficClass traffic_class;
        double rate;
        std::optional<Rate> min_rate;
        double offered = 2;
    };

    static sched::Settings link_of(double gigabits) {
        sched::Settings settings = bare_link();
        settings.rate = Rate{static_cast<std::uint64_t>(gigabits * 1e9)};
        settings.best_effort_aqm = sched::Aqm::none;
        settings.lead = 20us;
        return settings;
    }

    /// In Gbit/s, on a port of 1. The second stops after `second_lasts`.
    static std::vector<double> rates_of(const std::array<Offer, 2>& offers,
                                        Duration second_lasts = 1h) {
        constexpr Duration length = 200ms;
        sched::SharedLink link;
        std::deque<SimulatedLink> shards;
        for (const Offer& offer : offers) {
            sched::Scheduler& scheduler = shards.emplace_back(link_of(1)).scheduler;
            sched::Settings circuit = link_of(offer.rate);
            circuit.min_rate = offer.min_rate;
            scheduler.share(&link, shards.size() - 1, 1000, 0);
            scheduler.set_circuit(1, 0, circuit, 0);
        }
        std::array<double, 2> owed{};
        for (Duration now{}; now < length; now += 2us) {
            for (std::size_t i = 0; i < (now < second_lasts ? 2 : 1); ++i) {
                Packet packet = SimulatedLink::packet_of(offers[i].traffic_class, 500);
                packet.circuit = 1;
                for (owed[i] += offers[i].offered / 2; owed[i] >= 1; --owed[i]) {
                    shards[i].add(packet);
                }
                shards[i].run_for(2us);
            }
        }
        const auto rate = [&](std::size_t i) {
            return shards[i].bytes[offers[i].traffic_class] * 8e-9 / in_seconds(length);
        };
        return {rate(0), rate(1)};
    }

    static auto gigabits(const std::vector<double>& rates, double within = 0.01) {
        return testing::Pointwise(testing::DoubleNear(within), rates);
    }
};

TEST_F(TwoShards, HaveTheirRatesWhileThePortHasRoom) {
    EXPECT_THAT(rates_of({{{best_effort, 0.3}, {deadline, 0.6}}}), gigabits({0.3, 0.6}, 0.003));
}

TEST_F(TwoShards, ShareAFullPortInProportionToRate) {
    EXPECT_THAT(rates_of({{{best_effort, 0.3}, {best_effort, 0.9}}}), gigabits({0.25, 0.75}));
    EXPECT_THAT(rates_of({{{best_effort, 3}, {best_effort, 2}}}), gigabits({0.6, 0.4}));
}

TEST_F(TwoShards, KeepMinRateFirst) {
    EXPECT_THAT(rates_of({{{best_effort, 1}, {best_effort, 1, Rate{600'000'000}}}}),
                gigabits({0.2, 0.8}, 0.02));
}

TEST_F(TwoShards, PutDeadlinesBeforeBestEffortButLeaveThatAShare) {
    EXPECT_THAT(rates_of({{{best_effort, 2}, {deadline, 2, {}, 0.8}}}), gigabits({0.2, 0.8}));
    EXPECT_THAT(rates_of({{{best_effort, 2}, {deadline, 2}}}), gigabits({0.05, 0.95}));
}

/// A worker reads the clock once in a round, and an overloaded one has long rounds.
TEST_F(TwoShards, LeaveOneWhoseTimeIsStaleItsShare) {
    sched::SharedLink link;
    SimulatedLink quick(link_of(1));
    SimulatedLink slow(link_of(1));
    for (SimulatedLink* shard : {&quick, &slow}) {
        shard->scheduler.share(&link, shard == &slow ? 1 : 0, 1000, 0);
        shard->scheduler.set_circuit(1, 0, link_of(10), 0);
    }
    Packet packet = SimulatedLink::packet_of(best_effort, 500);
    packet.circuit = 1;
    for (int round = 0; round < 250; ++round) {
        for (int step = 0; step < 40; ++step) {  // 0.4 Gbit/s
            quick.add(packet);
            quick.run_for(10us);
        }
        for (int i = 0; i < 100; ++i) {
            slow.add(packet);
        }
        slow.run_for(1ns);
        slow.now = quick.now;
    }
    EXPECT_NEAR(quick.bytes[best_effort] * 8e-8, 0.4, 0.02);
    EXPECT_NEAR(slow.bytes[best_effort] * 8e-8, 0.6, 0.02);
}

TEST_F(TwoShards, DoNotWaitForOneThatHasStopped) {
    EXPECT_NEAR(rates_of({{{best_effort, 2}, {deadline, 2}}}, 20ms)[0], 0.9, 0.02);
}

}  // namespace
}  // namespace hoplax::test
