#include "tests/support/testing.hpp"
#include "text/toml.hpp"
#include "tools/sim/call_admission.hpp"

namespace hoplax::test {
namespace {

Scenario one_link_with(std::string_view flows) {
    Notes notes;
    return read_scenario(parse_toml(fmt::format(R"(duration = "100s"
        link = [{{ from = "a", to = "b", rate = "1Mbit", reservable = "300kbit" }}]
        flow_defaults = {{ from = "a", to = "b", deadline = "50ms", source = {{ model = "constant" }} }}
        flow = [{}])",
                                                flows),
                                    "test"),
                         "", notes);
}

/// Twice the interval's half width, so that no honest run of these many comparisons fails.
void expect_to_agree(const Json& calls, const char* figure, double predicted) {
    const double error = number(calls["confidence"][figure]);
    EXPECT_NEAR(number(calls[figure]), predicted, 2 * error) << calls["flow"] << ' ' << figure;
    EXPECT_LT(error, 0.25 * predicted) << "or else anything would agree";
}

TEST(Simulator, AgreesWithAndersenOnBlockingAndSqueezing) {
    for (const int least : {100, 80, 40}) {
        SCOPED_TRACE(least);
        const Json model = hoplax_json(words(fmt::format(
            "model admission --capacity 60 --bandwidths 1,10 --rates 3,0.3 --holding-times 10,10 "
            "--min-ratio {}",
            least / 100.0)));
        const Json calls =
            hoplax_json({"sim", in_source("examples/andersen.toml"), "--set",
                         fmt::format("flow.elastic.least_rate={}%", least)})["runs"][0]["calls"];
        expect_to_agree(calls[0], "blocking", number(model["fixed_blocking"]));
        expect_to_agree(calls[1], "blocking", number(model["elastic_blocking"]));
        expect_to_agree(calls[1], "mean_length_s", number(model["mean_time_in_system"]));
    }
}

TEST(Calls, AdmissionSavesTheCallsThatOverloadWouldRuin) {
    const Json runs = hoplax_json(
        {"sim", in_source("examples/calls.toml"), "--sweep", "reserve=true,false"})["runs"];
    EXPECT_EQ(runs[0]["total"]["missed"], 0);
    EXPECT_NEAR(number(runs[0]["calls"][0]["blocking"]), 0.52, 0.1);
    EXPECT_EQ(runs[0]["calls"][0]["refused_by"], (Json{{"b", runs[0]["calls"][0]["refused"]}}));
    EXPECT_GT(runs[1]["total"]["missed"], 0.9);
    EXPECT_EQ(runs[1]["calls"][0]["offered"], runs[0]["calls"][0]["offered"]);
}

TEST(Calls, AreInTheTableThePageAndTheCsvAndRepeatsPoolThem) {
    const Words call{"sim", in_source("examples/calls.toml"), "--duration", "20s"};
    const auto with = [&](std::string_view more) {
        Words all = call;
        std::ranges::copy(words(more), std::back_inserter(all));
        return all;
    };
    EXPECT_THAT(hoplax(call).output, AllOf(HasSubstr("blocking"), HasSubstr("b (")));
    EXPECT_THAT(hoplax(with("--html -")).output, HasSubstr("Some calls were refused"));
    EXPECT_THAT(hoplax(with("--csv")).output, HasSubstr(",calls_blocking,"));
    const auto refused = [&](std::string_view more) {
        return number(hoplax_json(with(more))["runs"][0]["calls"][0]["refused"]);
    };
    EXPECT_EQ(refused("--repeat 2"), refused("--seed 1") + refused("--seed 2"));
}

TEST(Calls, SqueezedOnesSendLessAndRefusedOnesNothing) {
    const Scenario scenario = one_link_with(R"({ count = 8, reserve = true, least_rate = "50%" })");
    const CallAdmission board(scenario);
    std::vector<int> packets;
    for (const Scenario::Member& member : board.members()) {
        const Source source = board.source_of(member);
        packets.push_back(0);
        for (auto one = source(); one && one->time < 100s; one = source()) {
            ++packets.back();
        }
    }
    // Six have 50 kbit/s each on the wire, in frames of 246 bytes, with a hundredth to spare.
    const int each = 100 * 50'000 / (8 * 246) * 100 / 101;
    for (std::size_t i = 0; i < packets.size(); ++i) {
        EXPECT_NEAR(packets[i], i < 6 ? each : 0, 2);
    }
    EXPECT_EQ(board.counts().at(0).refused(), 2);
}

TEST(Calls, KeysThatCannotHoldAreRefused) {
    for (const auto& [keys, complaint] :
         {std::pair(R"(calls = 3)", "per_second"),
          {R"(calls = { per_second = 1, holding = "1s" }, count = 2)", "place of `count`"},
          {R"(calls = { per_second = 1000, holding = "1h" })", "at most 10000 flows"},
          {R"(least_rate = "50%")", "goes with `reserve`"},
          {R"(reserve = true, least_rate = 0.5)", "has no unit"},
          {R"(reserve = true, least_rate = "1Mbit")", "above the stream's full rate"},
          {R"(reserve = true, hops = 3)", "leave out `hops`"},
          {R"(reserve = true, deadline = "1h")", "at most 30min"},
          {R"(reserve = true, to = ["b"])", "one receiver"}}) {
        const std::string flow = fmt::format("{{ {} }}", keys);
        EXPECT_THAT(error_of([&] { one_link_with(flow); }), HasSubstr(complaint));
    }
}

TEST(AStreamsRate, IsTheMeanOfEvenTrafficAndNearThePeakOfSpeech) {
    const auto rate_of = [](std::string_view model) {
        const Scenario scenario =
            one_link_with(fmt::format("{{ reserve = true, source = {{ model = '{}' }} }}", model));
        return scenario.flows[0].stream.value().rate.bits_per_second;
    };
    EXPECT_EQ(rate_of("constant"), 80'800);
    EXPECT_NEAR(rate_of("voice"), 208 * 8 / 0.0225, 3000);
    EXPECT_GT(rate_of("poisson"), 120'000);
}

}  // namespace
}  // namespace hoplax::test
