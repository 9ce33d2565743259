#include "control/config/config.hpp"
#include "control/hops/least_round_trip.hpp"
#include "control/streams/request.hpp"
#include "tests/unit/stream_net.hpp"
#include "text/toml.hpp"

namespace hoplax::test {
namespace {

struct RoundTrips : testing::Test {
    /// What is believed after discoveries with these milliseconds. 0 is one that failed.
    double after(std::initializer_list<double> all) {
        std::optional<Duration> believed;
        for (const double milliseconds : all) {
            path.round_trip = from_seconds(milliseconds / 1000);
            believed = least.take(milliseconds != 0 ? path : FoundPath());
        }
        return in_milliseconds(believed.value_or(0s));
    }

    FoundPath path{.routers = 2, .route = {{1, ip("10.0.0.1")}, {2, ip("10.0.1.1")}}};
    LeastRoundTrip least;
};

TEST_F(RoundTrips, AShorterOneHoldsAtOnceAndQueuesDoNotLengthenIt) {
    EXPECT_EQ(after({50, 40}), 40);
    EXPECT_EQ(after({90, 90, 60, 0, 120, 75, 95, 70, 100}), 40);
    EXPECT_EQ(after({85}), 60) << "until they have lasted for ten discoveries";
}

TEST_F(RoundTrips, ALongerOneHoldsOnceItIsSteady) {
    EXPECT_EQ(after({40, 81, 80}), 40);
    EXPECT_EQ(after({83}), 80);
}

TEST_F(RoundTrips, ALongerOneHoldsAtOnceOverOtherRouters) {
    EXPECT_EQ(after({40}), 40);
    path.route[2] = ip("10.0.7.1");
    EXPECT_EQ(after({70}), 70);
    path.route[3] = ip("10.0.8.1");
    path.routers = 3;
    EXPECT_EQ(after({90}), 90);
    path = {.routers = 1};
    EXPECT_EQ(after({120}), 120);
}

TEST_F(RoundTrips, LostProbesAreNoReroute) {
    EXPECT_EQ(after({40}), 40);
    path.route.erase(1);
    path.routers = 3;
    EXPECT_EQ(after({100}), 40);
    path = {.routers = 2, .route = {{1, ip("10.0.0.1")}, {2, ip("10.0.1.1")}}};
    EXPECT_EQ(after({70}), 40);
    EXPECT_EQ(after({0, 0, 0, 0, 0, 0, 0}), 40);
    EXPECT_EQ(after({0, 0, 0}), 0) << "a silent host is forgotten in the end";
}

MarkAction action_of_rule(const std::string& keys) {
    const std::string text =
        "[[port]]\nname = 'a'\ndevice = 'af_packet:eth1'\n"
        "[[mark]]\nport = 'a'\nfilter = 'udp'\ndeadline = '50ms'\n";
    return read_config(parse_toml(text + keys, "r.toml")).ports.at(0).marks.at(0).action;
}

TEST(ARulesPathDelay, ComesOffWhenItIsRead) {
    const MarkAction fixed = action_of_rule("timing = 'budget'\npath_delay = '20ms'");
    EXPECT_EQ(fixed.budget, 30ms);
    EXPECT_EQ(fixed.flags, Option::path_paid);
    EXPECT_NEAR(action_of_rule("option = false\npath_delay = '20ms'").deadline / 1.0ms, 30, 0.02);
    const MarkAction automatic = action_of_rule("timing = 'budget'\npath_delay = 'auto'");
    EXPECT_TRUE(automatic.budget == 50ms && automatic.flags == 0);
    EXPECT_EQ(automatic.deadline_for_path, 50ms);
    EXPECT_THAT(error_of([] { action_of_rule("path_delay = 'auto'"); }), HasSubstr("budget"));
}

TEST(ASendersPathDelay, NeedsABudgetAndRoomInTheDeadline) {
    const std::string send = "send 127.0.0.1:9 --model constant --deadline 50ms --path-delay ";
    for (const auto& [flags, cause] :
         {std::pair("20ms", "needs --timing budget"),
          {"auto --reserve", "needs --timing budget"},
          {"auto --timing budget --no-option", "leave out --no-option"},
          {"50ms --timing budget", "no shorter than the deadline"},
          {"20", "write it with a unit"}}) {
        const Ran ran = hoplax(words(send + flags));
        EXPECT_EQ(ran.status, 2);
        EXPECT_THAT(ran.errors, HasSubstr(cause));
    }
}

streams::Spec spec_with_path_delay(std::optional<Duration> path_delay) {
    streams::Spec spec = StreamNet::spec(100'000);
    spec.timing = Timing::budget;
    spec.path_delay = path_delay;
    return spec;
}

TEST(AStreamsPathDelay, IsCheckedInTheRequest) {
    for (const std::optional<Duration> path_delay : {std::optional<Duration>(), {20ms}}) {
        const streams::Request request{StreamNet::key(1), spec_with_path_delay(path_delay)};
        EXPECT_EQ(streams::Request::from_json(request.json()).spec, request.spec);
    }
    for (const auto& [key, value] : {std::pair("path_delay", Json(20)),
                                     {"path_delay", "soon"},
                                     {"path_delay", "50ms"},
                                     {"timing", "deadline"}}) {
        Json wrong = streams::Request{StreamNet::key(1), spec_with_path_delay(20ms)}.json();
        wrong[key] = value;
        EXPECT_THAT(error_of([&] { streams::Request::from_json(wrong); }), HasSubstr("path_delay"));
    }
}

TEST(AStreamsPathDelay, ReachesItsFirstRouterAndFollowsThePathWhileItStaysAdmitted) {
    StreamNet net({{0, 1, 2, 3}});
    const auto terms_of = [&](std::uint16_t port) {
        const StreamTerms& terms = net.nodes[1].terms.at(StreamNet::key(port));
        return std::pair(terms.delay / 1ms, terms.flags == Option::path_paid);
    };
    net.reserve(StreamNet::key(1), spec_with_path_delay(20ms));
    net.reserve(StreamNet::key(2), spec_with_path_delay(std::nullopt));
    EXPECT_EQ(terms_of(2), std::pair(50L, false));
    for (const auto& [found, left] : {std::pair(10ms, 40L), {35ms, 15L}, {60ms, 50L}}) {
        net.path_delay = found;
        net.origins.follow_paths(net.now);
        EXPECT_EQ(net.outcome(StreamNet::key(2)).state, streams::Outcome::State::admitted);
        EXPECT_EQ(net.outcome(StreamNet::key(2)).path_delay, found);
        net.run(200ms);
        EXPECT_EQ(terms_of(2), std::pair(left, left != 50));
        EXPECT_EQ(terms_of(1), std::pair(30L, true));
    }
}

TEST(ASimulatedPathDelay, IsChargedByNoLinkDelayOrConversion) {
    const auto missed_with = [](const std::string& keys) {
        return hoplax_json(words("sim slack --duration 20s --set discard=expired " +
                                 keys))["runs"][0]["total"]["missed"];
    };
    const Json plain = missed_with("");
    EXPECT_LT(plain, 0.2);
    EXPECT_EQ(missed_with("--set link_delay=110ms"), plain);
    EXPECT_EQ(missed_with("--set link_defaults.timing=deadline"), plain);
}

}  // namespace
}  // namespace hoplax::test
