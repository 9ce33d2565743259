#include "tools/model/model.hpp"

#include "control/config/keys.hpp"
#include "tests/support/testing.hpp"
#include "text/toml.hpp"
#include "tools/source/random.hpp"

namespace hoplax::test {
namespace {

Json modelled(const std::string& call) {
    return hoplax_json(words("model " + call));
}

double mean_of_counts(const Json& distribution) {
    double mean = 0;
    for (const Json& point : distribution) {
        mean += number(point[0]) * number(point[1]);
    }
    return mean;
}

double area_under(const Json& tail) {
    double area = 0;
    for (std::size_t i = 1; i < tail.size(); ++i) {
        area += (number(tail[i][0]) - number(tail[i - 1][0])) *
                (number(tail[i][1]) + number(tail[i - 1][1])) / 2;
    }
    return area;
}

TEST(Planning, AgreesWithTheReferenceFiguresToFourDigits) {
    int figures = 0;
    for (const std::string& line :
         split_list(read_file(in_source("tests/unit/model_figures.tsv")), '\n')) {
        const auto fields = split_list(line, '\t');
        if (fields.size() < 2) {
            continue;
        }
        const Json answer = modelled(fields[0]);
        for (const std::string& figure : words(fields[1])) {
            const auto sides = split_list(figure, '=');
            const double expected = std::stod(sides[1]);
            // The best limit is known to two decimals only.
            EXPECT_NEAR(number(answer.at(sides[0])), expected,
                        sides[0] == "max_wait" ? 0.0051 : 2e-5 * expected)
                << fields[0] << ": " << sides[0];
            ++figures;
        }
    }
    EXPECT_GT(figures, 400);
}

TEST(Planning, EachHelpHasAnExampleThatRunsAndTheManualHasEachModel) {
    for (const model::Model& model : model::all_models()) {
        EXPECT_THAT(hoplax({"model", model.name, "--help"}).output,
                    AllOf(HasSubstr(model.question), HasSubstr(model.example)));
        const Json answer = modelled(model.name + ' ' + model.example);
        EXPECT_THAT(answer["notes"], IsEmpty());
        EXPECT_THAT(read_file(in_source("docs/models.md")),
                    HasSubstr("hoplax model " + model.name));
    }
}

TEST(Planning, DistributionsHaveTheMeansThatAreFoundAnotherWay) {
    for (const std::string call :
         {"runs --load 0.4 --deadline 2", "runs --batch geometric --load 0.3 --deadline 2",
          "runs --load 1.2 --capacity 5"}) {
        const Json answer = modelled(call);
        EXPECT_NEAR(mean_of_counts(answer["loss_run_distribution"]),
                    number(answer["mean_loss_run"]), 1e-4)
            << call;
    }
    for (const auto& [call, time] : std::vector<std::pair<std::string, std::string>>{
             {"runs --load 0.3 --deadline 2", "loss_period"},
             {"trim --arrivals poisson --interval 0.7 --threshold 1,2,4", "response"},
             {"shed --rates 0.2,1,3 --switch 0.1,0,0.2,0.1,0,0.3 --threshold 3 --capacity 12",
              "wait"},
             {"admission --capacity 30 --bandwidths 1,6 --rates 15,2.5 --min-ratio 0.5 --queue 4",
              "time_in_system"}}) {
        const Json answer = modelled(call);
        EXPECT_NEAR(area_under(answer.at(time + "_tail")) / number(answer["mean_" + time]), 1, 0.01)
            << call;
    }
}

TEST(Planning, ReducesToTheTextbookQueues) {
    // M/M/1, where the time in the system is exponential.
    const Json plain = modelled("trim --arrivals poisson --interval 1.25 --phases 1");
    EXPECT_NEAR(number(plain["response_p99"]), 5 * std::log(100), 1e-4);
    EXPECT_NEAR(
        number(modelled("peaked-queue --intensity 0.5 --peaked-factor 1 --buffer 2")["loss"]),
        1.0 / 15, 1e-12);
    // Erlang's loss formula.
    EXPECT_NEAR(
        number(modelled(
            "peaked-loss --traffic 2 --peakedness 1 --sources 100 --servers 3")["call_congestion"]),
        4.0 / 19, 1e-9);
    // M/D/1, by two methods.
    const double p90 = modelled("shed --rates 0.8 --threshold 60 --capacity 60")["wait_p90"];
    EXPECT_NEAR(
        number(modelled(fmt::format("runs --queue md1 --load 0.8 --deadline {}", p90))["loss"]),
        0.1, 1e-4);
    // A stream with a period of one slot always finds the buffer full, if it comes last.
    EXPECT_NEAR(
        number(modelled("periodic --load 0.5 --period 1 --capacity 4 --position last")["loss"]),
        1 - std::exp(-0.5), 1e-12);
}

/// Counts how often a stream loses a packet, and how often right after another.
struct StreamLosses {
    void note(bool is_lost) {
        ++packets;
        lost += is_lost ? 1 : 0;
        lost_again += is_lost && was_lost ? 1 : 0;
        was_lost = is_lost;
    }

    void expect(const Json& answer) const {
        EXPECT_NEAR(lost / packets / number(answer["loss"]), 1, 0.03);
        EXPECT_NEAR(lost_again / lost / number(answer["conditional_loss"]), 1, 0.03);
    }

    double packets = 0;
    double lost = 0;
    double lost_again = 0;
    bool was_lost = false;
};

TEST(Planning, SeveralServersAgreeWithAPlainSimulation) {
    Random random(1);
    std::array<bool, 6> on{};
    std::uint64_t waiting = 0;
    StreamLosses first;
    for (int slot = 0; slot < 1'500'000; ++slot) {
        std::uint64_t batch = 0;
        bool has_first = false;
        for (bool& source : on) {
            const bool sends = source && random.uniform() <= 0.7;
            has_first = has_first || (sends && &source == on.data());
            batch += sends ? 1 : 0;
            source = source != (random.uniform() <= (source ? 0.1 : 0.08));
        }
        if (has_first) {
            first.note(waiting + random.below(batch) >= 3 + 2);
        }
        waiting = std::clamp<std::uint64_t>(waiting + batch, 2, 3 + 2) - 2;
    }
    first.expect(modelled(
        "bursty --sources 6 --rate 0.7 --turn-off 0.1 --turn-on 0.08 --buffer 3 --servers 2"));
}

TEST(Planning, ARandomPeriodAgreesWithAPlainSimulation) {
    Random random(2);
    std::uint64_t left = 0;
    StreamLosses stream;
    for (int slot = 0; slot < 3'000'000; ++slot) {
        std::uint64_t batch = random.geometric(0.8);
        if (random.uniform() <= 1 / 2.5) {
            stream.note(left + random.below(++batch) >= 4);
        }
        left = std::clamp<std::uint64_t>(left + batch, 1, 4) - 1;
    }
    stream.expect(modelled(
        "periodic --batch geometric --load 0.8 --period 2.5 --spacing geometric --capacity 4"));
}

TEST(Planning, SolvesForCountsFromTheGoodSide) {
    const auto loss_with = [](int sources) {
        return number(modelled(
            fmt::format("bursty --rate 0.1 --turn-off 0.01 --turn-on 0.01 --buffer 8 --sources {}",
                        sources))["loss"]);
    };
    const int sources = modelled(
        "bursty --rate 0.1 --turn-off 0.01 --turn-on 0.01 --buffer 8 --solve sources --target "
        "loss=1%")["sources"];
    EXPECT_LE(loss_with(sources), 0.01);
    EXPECT_GT(loss_with(sources + 1), 0.01);
    // (1 - 0.5) 0.5^(k + 1) / (1 - 0.5^(k + 2)) first falls below 0.001 at k = 8.
    EXPECT_EQ(
        modelled(
            "peaked-queue --intensity 0.5 --peaked-factor 1 --solve buffer --target loss=0.001")
            ["buffer"],
        8);
}

TEST(Planning, SolvesInWholeSlotsAndWhereAnyCountWillDo) {
    // Table 5.2 of the thesis has 1.46% at 10 slots.
    const Json slotted =
        modelled("runs --load 0.8 --queue slotted --solve deadline --target loss=1%");
    EXPECT_EQ(slotted["deadline"], 11);
    EXPECT_LE(number(slotted["loss"]), 0.01);
    EXPECT_LE(number(modelled(
                  "periodic --load 0.7 --capacity 5 --solve period --target conditional_loss=5%")
                         ["conditional_loss"]),
              0.05);
    EXPECT_EQ(modelled("runs --load 0.8 --solve capacity --target loss=90%")["capacity"], 1);
}

TEST(Planning, SolvesNearAnEdgeAndInADip) {
    EXPECT_NEAR(
        number(modelled("runs --deadline 3 --solve load --target mean_loss_period=200")["load"]),
        0.995, 1e-9);
    const Json dip = modelled(
        "tandem --nodes 5 --load 0.8 --deadline 40.47 --solve max_wait --target loss=0.031");
    EXPECT_NEAR(number(dip["loss"]), 0.031, 1e-8);
    EXPECT_NEAR(
        number(modelled(
            "trim --interval 1 --solve threshold --target mean_response=2.08500932")["threshold"]),
        2, 1e-4);
}

TEST(Planning, TakesUnitsAndPrintsKeysThatAPortAccepts) {
    // 962 + 38 bytes take 2 ms.
    const Json answer = modelled(
        "tandem --nodes 5 --load 0.8 --deadline 80.94ms --link-rate 4Mbit --packet-size 962");
    EXPECT_NEAR(number(answer["max_wait_ms"]), 37.92, 0.02);
    const auto settings_of = [](const Json& given) {
        std::string text;
        for (const Json& line : given["configuration"]) {
            text += line.get<std::string>() + '\n';
        }
        sched::Settings settings;
        queue_keys().read_from(parse_toml(text, "port"), settings);
        return settings;
    };
    EXPECT_EQ(settings_of(answer).discard, sched::Discard::bounded_wait);
    EXPECT_NEAR(in_milliseconds(*settings_of(answer).max_wait), 37.92, 0.02);
    EXPECT_THAT(settings_of(modelled("trim --interval 2ms --threshold 4ms,9ms --link-rate 4Mbit "
                                     "--packet-size 1000 --overhead 0"))
                    .trim_above,
                ElementsAre(4ms, 9ms));
    const Json pairs = modelled(
        "shed --rates 125/s,500/s --switch 25/s,50/s --threshold 5 --capacity 10 --link-rate 4Mbit "
        "--packet-size 962");
    EXPECT_NEAR(number(pairs["loss"]), 0.0290353, 1e-6);
    EXPECT_EQ(settings_of(pairs).shed_above, 10);
    const std::string link = " --link-rate 4Mbit --packet-size 962";
    EXPECT_NEAR(
        number(modelled(
            "peaked-queue --peaked-factor 1 --buffer 0 --solve intensity --target loss=50%" +
            link)["intensity_per_second"]),
        500, 1e-6);
    EXPECT_EQ(modelled("runs --load 0.8 --sweep deadline=2ms..6ms" + link)["values"][1], "2.2ms");
}

TEST(Planning, ASweepLeavesAGapWhereTheModelRefuses) {
    const Scratch scratch;
    const Json sweep =
        modelled("runs --deadline 3 --sweep load=0.5,0.8,1.1 --html " + scratch.file("s.html"));
    EXPECT_NEAR(number(sweep["answers"][1]["mean_loss_run"]), 9, 1e-9);
    EXPECT_FALSE(sweep["answers"][2].contains("loss"));
    EXPECT_THAT(sweep["answers"][2]["notes"][0].get<std::string>(), HasSubstr("unstable"));
    EXPECT_THAT(read_file(scratch.file("s.html")), HasSubstr("<svg"));
    EXPECT_EQ(modelled("runs --load 0.8 --sweep capacity=1..7")["answers"].size(), 7);
}

TEST(Planning, RefusesWithTheReason) {
    for (const auto& [call, reason] : std::vector<std::pair<std::string, std::string>>{
             {"tandem --nodes 5 --load 1 --deadline 9 --max-wait none", "unstable"},
             {"tandem --nodes 5 --load nan --deadline 9", "--load"},
             {"tandem --nodes 5 --load 0.5", "--deadline is needed"},
             {"tandem --nodes 5 --load 0.5 --deadline 9ms", "needs --link-rate"},
             {"tandem --nodes 5 --load 0.9 --deadline 9 --solve max-wait --target loss=1e-6",
              "the nearest found"},
             {"tandem --nodes 5 --load 0.9 --solve deadline --target los=0.1", "did you mean"},
             {"runs --load 0.5 --solve capacity --target mean_wait=1%", "not a share"},
             {"runs --load 0.5 --capacity 3 --deadline 2", "--deadline has no meaning"},
             {"bursty --sources 900 --rate 0.1 --turn-off 0.1 --turn-on 0.1 --buffer 900",
              "the limit is"},
             {"trim --interval 0.75 --threshold 2", "unstable"},
             {"trim --interval 1 --threshold 3,2", "rising order"},
             {"shed --rates 1,2 --switch 0,1 --threshold 1 --capacity 3", "every state"},
             {"shed --rates 1,2,3 --switch 1,1 --threshold 1 --capacity 3", "need 6 values"},
             {"peaked-loss --traffic 1 --peakedness 9 --sources 50 --servers 5",
              "peakedness between"},
             {"admission --capacity 1e6 --bandwidths 1,1 --rates 1,1", "the limit is"}}) {
        const Ran ran = hoplax(words("model " + call));
        EXPECT_EQ(ran.status, 2) << call;
        EXPECT_THAT(ran.errors, HasSubstr(reason)) << call;
        EXPECT_THAT(ran.output, IsEmpty());
    }
}

TEST(Planning, PrintsNothingThatDidNotConverge) {
    const Ran ran = hoplax(words("model trim --interval 0.8 --threshold 9000 --json"));
    EXPECT_EQ(ran.status, 1);
    EXPECT_THAT(ran.errors, HasSubstr("did not converge"));
    EXPECT_THAT(ran.output, IsEmpty());
}

}  // namespace
}  // namespace hoplax::test
