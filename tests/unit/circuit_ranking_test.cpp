#include "control/circuit_ranking.hpp"

#include "tests/support/testing.hpp"

namespace hoplax::test {
namespace {

struct RankingCircuits : testing::Test {
    RankingCircuits() {
        for (const char* name : {"a", "b", "c", "d", "e"}) {
            circuits.push_back({.name = name, .queue = {.rate = Rate{8000}}});
        }
    }

    /// The worst since the last call, a second ago.
    Words worst(std::size_t count = 10) {
        last = ranking.rank(circuits, statuses, last.reading, count, now += 1s);
        Words names;
        for (const CircuitRanking::Activity& one : last.worst) {
            names.push_back(circuits[one.place].name);
        }
        return names;
    }

    std::vector<CircuitConfig> circuits;
    std::vector<CircuitStatus> statuses{5};
    CircuitRanking ranking;
    CircuitRanking::Ranking last;
    Duration now = 1h;
};

TEST_F(RankingCircuits, LatePacketsComeBeforeDropsAndThoseBeforeLoad) {
    statuses[4].late = 1000;
    EXPECT_THAT(worst(), IsEmpty());
    statuses[0].tx_bytes = 250;
    statuses[1].tx_bytes = 900;
    statuses[2].drops[3] = 50;
    statuses[3].late = 1;
    EXPECT_THAT(worst(3), ElementsAre("d", "c", "b"));
    EXPECT_EQ(last.active, 4) << "what e did before does not count";
    EXPECT_EQ(last.worst[2].load, 0.9);
}

TEST_F(RankingCircuits, OneIsKnownByItsNameAfterAReload) {
    statuses[1].tx_bytes = 500;
    statuses[2].tx_bytes = 9000;
    worst();
    circuits.erase(circuits.begin());
    statuses.erase(statuses.begin());
    statuses[1].tx_bytes = 100;  // it was made anew
    EXPECT_THAT(worst(), ElementsAre("c"));
    EXPECT_EQ(last.worst.at(0).counts.tx_bytes, 100);
}

TEST_F(RankingCircuits, EachWatcherHasItsOwnIntervalUpToABound) {
    const auto others_look = [&](std::size_t others) {
        for (std::size_t i = 0; i < others; ++i) {
            ranking.rank(circuits, statuses, 0, 10, now + 900ms);
        }
    };
    worst();
    others_look(CircuitRanking::most_readings - 1);
    worst();
    EXPECT_EQ(last.interval, 1s);
    others_look(CircuitRanking::most_readings);
    worst();
    EXPECT_EQ(last.interval, std::nullopt);
}

}  // namespace
}  // namespace hoplax::test
