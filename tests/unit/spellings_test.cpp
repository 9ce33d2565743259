#include "control/config/config.hpp"
#include "tests/support/testing.hpp"
#include "text/toml.hpp"

namespace hoplax::test {
namespace {

TEST(Units, AreReadAsPeopleWriteThem) {
    EXPECT_EQ(parse_duration("5.882ms"), 5882us);
    EXPECT_EQ(parse_duration("62 min"), 62min);
    EXPECT_EQ(parse_duration("20\u00b5s"), 20us);
    for (const auto* text : {"1.344Mbit", "1344 kbit/s", "1.344Mbps", "1.344mbit"}) {
        EXPECT_EQ(parse_rate(text), Rate{1'344'000}) << text;
    }
    EXPECT_THAT(error_of([] { parse_duration("1,5ms"); }), HasSubstr("a point for decimals"));
    EXPECT_EQ(duration_text(90s), "90s");
}

TEST(Spellings, ThoseWithOneMeaningAreTaken) {
    for (const auto* text : {"10M", "10 Mbit/s", "10Mbps", "10 Mbits/sec", "0.01G", "10000k"}) {
        EXPECT_EQ(parse_rate(text).bits_per_second, 10'000'000) << text;
    }
    for (const auto* text : {"150msec", "150 milliseconds", "0.15 Seconds", "150000usec"}) {
        EXPECT_EQ(parse_duration(text), 150ms) << text;
    }
    EXPECT_EQ(parse_number("80 %", 0, 1), 0.8);
}

TEST(Spellings, ThoseWithSeveralAreRefused) {
    for (const auto* text : {"10", "10MB", "10MB/s", "10MBps", "10Mb"}) {
        EXPECT_THAT(error_of([&] { parse_rate(text); }), HasSubstr("with a unit")) << text;
    }
    EXPECT_THAT(error_of([] { parse_duration("5m"); }), HasSubstr("with a unit"));
}

TEST(Spellings, OfWordsHoldInConfigurationsAndScenarios) {
    const Scratch scratch;
    const Config config = read_config(load_toml(scratch.write(
        "router.toml",
        "[router]\nmetrics = 'off'\nidle = 'Spin'\nkeep_twins = 'yes'\n[[port]]\nname = 'wan'\n"
        "device = 'net_null0'\npolicy = 'FIFO'\nrate = 'Auto'\nstale_after = 'OFF'\n"
        "discard = 'bounded_wait'\nmax_wait = '5 msec'\nbest_effort_share = '10%'")));
    EXPECT_TRUE(!config.metrics && config.idle == Idle::spin && config.keep_twins);
    const sched::Settings& queue = config.ports.at(0).queue;
    EXPECT_TRUE(config.ports[0].rate_is_auto && !queue.stale_after);
    EXPECT_EQ(queue.discard, sched::Discard::bounded_wait);
    EXPECT_EQ(queue.best_effort_share, 0.1);

    const auto total = [](const std::string& flags) {
        return hoplax_json(words("sim tandem --duration 2s " + flags))["runs"][0]["total"];
    };
    EXPECT_EQ(total("--policy HL --load 80%"), total("--policy hl --load 0.8"));
}

}  // namespace
}  // namespace hoplax::test
