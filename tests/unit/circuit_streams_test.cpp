#include "control/config/config.hpp"
#include "tests/unit/stream_net.hpp"
#include "text/toml.hpp"

namespace hoplax::test {
namespace {

/// One router, whose port to the receiver has the circuits. A stream takes 101 kbit/s of a link.
struct StreamsOnCircuits : testing::Test, StreamNet {
    using State = streams::Outcome::State;

    StreamsOnCircuits() : StreamNet({{0, 1, 2}}) {}

    void set_circuits(const std::string& tables) {
        const Config config = read_config(parse_toml("circuit = [" + tables + R"(]
            port = [{name = "in", device = "net_null0"}, {name = "other", device = "net_null1"},
                    {name = "out", device = "net_null2", overhead = 0}])",
                                                     "r.toml"));
        EXPECT_TRUE(config.takes_part_in_setup());
        nodes[1].rules.circuits = std::make_shared<streams::ReservableCircuits>(config.circuits);
        nodes[1].transit->configure(nodes[1].rules);
        run(500ms);
    }

    std::vector<std::size_t> on_circuits() const {
        std::vector<std::size_t> counts;
        for (const streams::Bookings::Link& link : nodes[1].transit->bookings().circuits()) {
            counts.push_back(link.admission.streams());
        }
        return counts;
    }
};

TEST_F(StreamsOnCircuits, MustFitEachThatTheyCrossAndThePort) {
    nodes[1].limit_to(420'000);
    set_circuits(R"(
        {name = "top", port = "out", rate = "1Mbit", reservable = "35%"},
        {name = "middle", parent = "top", rate = "1Mbit", to = "10.2.0.0/16"},
        {name = "site", parent = "middle", rate = "300kbit", reservable = "50%", to = "10.1.0.0/16"})");
    EXPECT_EQ(reserve(key(1, "10.1.0.1")).state, State::admitted);
    EXPECT_EQ(reserve(key(2, "10.1.0.1")).refusal.value().left, Rate{49'000});
    EXPECT_THAT(on_circuits(), ElementsAre(1, 1)) << "a refused one holds nothing above";
    reserve(key(3, "10.2.0.1"));
    reserve(key(4, "10.2.0.1"));
    EXPECT_EQ(reserve(key(5, "10.2.0.1")).refusal.value().left, Rate{47'000});
    EXPECT_EQ(reserve(key(6, "10.3.0.1")).state, State::admitted);
    EXPECT_EQ(reserve(key(7, "10.1.0.1")).refusal.value().left, Rate{16'000}) << "the least";
    EXPECT_THAT(on_circuits(), ElementsAre(3, 1));
}

TEST_F(StreamsOnCircuits, CrossTheOneThatTheirPacketsWill) {
    set_circuits(R"(
        {name = "elsewhere", port = "other", rate = "1Mbit", reservable = "1kbit", to = "10.0.0.0/8"},
        {name = "wide", port = "out", rate = "1Mbit", reservable = "100%", to = "10.1.0.0/16"},
        {name = "open", port = "out", rate = "1Mbit", to = "10.1.1.0/24"},
        {name = "source", port = "out", rate = "1Mbit", reservable = "100%", from = "10.0.0.0/8"})");
    for (const char* to : {"10.1.0.1", "10.1.1.1", "10.7.0.1", "10.8.0.1"}) {
        EXPECT_EQ(reserve(key(1, to)).state, State::admitted) << to;
    }
    EXPECT_THAT(on_circuits(), ElementsAre(0, 1, 2));
}

TEST_F(StreamsOnCircuits, PayItsOverheadAndAreSqueezedByIt) {
    set_circuits(
        R"({name = "a", port = "out", to = "10.0.0.0/8", rate = "1Mbit", reservable = "300kbit", overhead = 392})");
    reserve(key(1));
    EXPECT_EQ(nodes[1].transit->bookings().circuits()[0].reserved(), Rate{150'000});
    EXPECT_NEAR(reserve(key(2), spec(160'000, 32'000)).granted.bits_per_second, 99'000, 1000);
    origins.release(key(1));
    run(500ms);
    EXPECT_EQ(outcome(key(2)).granted, Rate{160'000});
}

TEST_F(StreamsOnCircuits, FollowAReloadAndTheNewestGiveWay) {
    const auto circuits_with = [](std::string_view moved) {
        return fmt::format(R"(
            {{name = "wide", port = "out", rate = "1Mbit", reservable = "100%", to = "10.0.0.0/8"}},
            {{name = "narrow", port = "out", rate = "150kbit", reservable = "100%", to = "{}"}})",
                           moved);
    };
    set_circuits(circuits_with("10.5.0.0/16"));
    reserve(key(2, "10.1.0.1"));
    reserve(key(1, "10.1.0.1"));
    EXPECT_THAT(on_circuits(), ElementsAre(2, 0));
    set_circuits(circuits_with("10.1.0.0/16"));
    EXPECT_THAT(on_circuits(), ElementsAre(0, 1));
    EXPECT_EQ(outcome(key(2, "10.1.0.1")).state, State::admitted);
    EXPECT_EQ(outcome(key(1, "10.1.0.1")).state, State::refused);
}

}  // namespace
}  // namespace hoplax::test
