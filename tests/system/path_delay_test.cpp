#include "ipopt/hoplax.h"
#include "tests/support/speech.hpp"
#include "tests/system/host_daemon.hpp"
#include "tests/system/real_time.hpp"
#include "tools/lab/delay_line.hpp"

namespace hoplax::test {
namespace {

using RealPaths = SystemTest;

/// A testbed whose host b is a router, with two cables to a far host: one of 50 ms and one of 250.
/// Nothing but their delay tells them apart from a, or from the router.
struct TwoWays : Testbed {
    explicit TwoWays(const std::string& tables = "")
        : Testbed({.right = "link_delay = '300ms'\n" + tables +
                            "\n[[route]]\nto = '10.9.9.9/32'\nvia = '10.0.2.2'\n"
                            "[[route]]\nto = 'fd00:9::9/128'\nvia = 'fd00:2::2'\n",
                   .with_ipv6 = true}) {
        b.sysctl("ipv4/ip_forward", 1);
        b.sysctl("ipv6/conf/all/forwarding", 1);
        far.enable_ipv6("lo");
        far.ip("link set lo up\naddress add 10.9.9.9 dev lo\naddress add fd00:9::9 dev lo");
        for (int way = 0; way < 2; ++way) {
            const std::string name = fmt::format("way{}", way);
            cables.emplace_back(DelayLine::End{b, name, links.at(way)},
                                DelayLine::End{far, name, links.at(way)});
            for (int end = 1; const Host* host : {&b, &far}) {
                host->enable_ipv6(name);
                host->ip(
                    fmt::format("address add 10.8.{0}.{1}/24 dev way{0}\n"
                                "address add fd00:8:{0}::{1}/64 dev way{0} nodad",
                                way, end++));
            }
        }
        take_way(0);
        EXPECT_TRUE(eventually([&] { return a.pings("10.9.9.9") && a.pings("fd00:9::9"); }));
    }

    void take_way(int way) const {
        b.ip(
            fmt::format("route replace 10.9.9.9 via 10.8.{0}.2\n"
                        "route replace fd00:9::9 via fd00:8:{0}::2",
                        way));
        far.ip(
            fmt::format("route replace default via 10.8.{0}.1\n"
                        "route replace ::/0 via fd00:8:{0}::1",
                        way));
    }

    /// Whether packets come to have about so many milliseconds left, with their path paid.
    bool comes_to_leave(
        double milliseconds, const std::function<void()>& send = [] {}) {
        return eventually(
            [&] {
                send();
                return std::ranges::any_of(receive(inbox, 1, 500ms), [&](const Received& got) {
                    return got.option && got.option->has(Option::path_paid) &&
                           std::abs(in_milliseconds(*got.option->budget) - milliseconds) < 40;
                });
            },
            40s);
    }

    std::array<Scenario::Link, 2> links{{{.delay = 50ms}, {.delay = 250ms}}};
    Host far;
    std::deque<DelayLine> cables;
    Inbox inbox = far.listen(9000);
};

TEST_F(RealPaths, ARuleFollowsAReroutePastItsRouterAndSaysWhenThePathIsTooLong) {
    const std::string rule =
        "[[mark]]\nport = 'left'\ntiming = 'budget'\npath_delay = 'auto'\nipv6 = true\n";
    TwoWays net(rule + "filter = 'udp port 9000'\ndeadline = '1s'\n" + rule +
                "filter = 'udp'\nname = 'tight'\ndeadline = '200ms'\n[hops]\nrefresh = '1s'");
    Json found;
    EXPECT_TRUE(eventually(
        [&] {
            found = hoplax_json(words("hops fd00:9::9"), &net.a);
            return number(found["round_trip_ms"]) < 140;
        },
        40s))
        << found;
    EXPECT_GE(number(found["round_trip_ms"]), 100);
    EXPECT_NEAR(number(found["path_delay_ms"]), number(found["round_trip_ms"]) / 2, 0.01);
    EXPECT_THAT(hoplax(words("hops 10.9.9.9 --deadline 40ms"), &net.a).errors,
                HasSubstr("longer than the deadline of 40ms"));

    const auto send_to = [&](std::string_view to) {
        return [&net, to] { send_datagram(net.a.udp_to(to), {1}); };
    };
    EXPECT_TRUE(net.comes_to_leave(950, send_to("[fd00:9::9]:9000")));
    EXPECT_TRUE(net.comes_to_leave(950, send_to("10.9.9.9:9000")));
    net.take_way(1);
    EXPECT_TRUE(net.comes_to_leave(750, send_to("10.9.9.9:9000")));
    EXPECT_THAT(net.router->command("hops 10.9.9.9").output, HasSubstr("least round trip 5"));

    send_to("10.9.9.9:9001")();
    EXPECT_TRUE(net.router->comes_to_warn("rule tight of port left: the path to 10.9.9.9 takes 2"));
    EXPECT_THAT(net.router->command("show hops").output,
                HasSubstr("longer than the deadline of 200"));
    net.take_way(0);
    EXPECT_TRUE(net.comes_to_leave(950, send_to("10.9.9.9:9000")));
    EXPECT_EQ(net.router->show("hops")[0]["too_long_for"], Json());
}

TEST_F(RealPaths, KeepTheirLeastRoundTripUntilTheirOwnRouteChanges) {
    const TwoWays net;
    const auto round_trip = [&] {
        return number(
            Json::parse(net.router->command("hops 10.9.9.9 --json").output)["round_trip_ms"]);
    };
    const double least = round_trip();
    net.take_way(1);  // to one discovery, this is as a queue
    net.middle.ip("link add spare type veth");
    EXPECT_EQ(round_trip(), least);
    net.middle.ip("route add 10.9.9.0/24 via 10.0.2.2");
    EXPECT_GE(round_trip(), 500);
}

TEST_F(RealPaths, OutlastARefreshThatFails) {
    const TwoWays net(
        "[[mark]]\nport = 'left'\nfilter = 'udp'\ndeadline = '20ms'\n"
        "timing = 'budget'\npath_delay = 'auto'\n[hops]\nrefresh = '1s'");
    const auto comes_to_show = [&](const std::string& text) {
        return eventually(
            [&] {
                send_datagram(net.a.udp_to("10.9.9.9:9000"), {1});
                return net.router->command("show hops").output.find(text) != std::string::npos;
            },
            40s);
    };
    ASSERT_TRUE(comes_to_show("longer than the deadline"));
    net.far.sysctl("ipv4/icmp_echo_ignore_all", 1);
    EXPECT_TRUE(comes_to_show("at hop 1; longer than the deadline"));
    EXPECT_THAT(net.router->command("hops 10.9.9.9").errors,
                AllOf(HasSubstr("does not answer"), HasSubstr("still uses an earlier round trip")));
}

TEST_F(RealPaths, SendAndTalkFollowARerouteThatKeepsTheCount) {
    TwoWays net;
    const std::string flags = " --timing budget --path-delay auto --hops 2 --json --duration 1min";
    Process sender(words(built("hoplax") +
                         " send 10.9.9.9:9000 --model constant --spin 0 --deadline 1s" + flags),
                   &net.a);
    Process talker(words(fmt::format("{} talk [fd00:9::9]:9000 --in {} --deadline 2s{}",
                                     built("hoplax"), long_speech, flags)),
                   &net.a);
    EXPECT_TRUE(net.comes_to_leave(950) && net.comes_to_leave(1950));
    net.take_way(1);
    EXPECT_TRUE(net.comes_to_leave(750) && net.comes_to_leave(1750));
    sender.stop(SIGINT);
    talker.stop(SIGINT);
    EXPECT_THAT(sender.errors(), HasSubstr("the path to 10.9.9.9 now takes 2"));
    EXPECT_NEAR(number(Json::parse(sender.output())["path_delay_ms"]), 270, 20);
    EXPECT_NEAR(number(Json::parse(talker.output())["sent"][0]["path_delay_ms"]), 270, 20);
}

TEST_F(RealPaths, AreLeftOutOfTheTimeInRoutersButNotOutOfTheDeadline) {
    TwoWays net;
    const Scratch scratch;
    Process receiver(
        words(fmt::format("{} recv --port 9001 --log {}", built("hoplax"), scratch.file("log"))),
        &net.far);
    EXPECT_TRUE(comes_to_say(receiver, "listening"));
    const std::string send =
        "send 10.9.9.9:9001 --model constant --duration 300ms --spin 0 --timing budget ";
    hoplax(words(send + "--name paid --deadline 1s --path-delay 800ms --no-probes"), &net.a);
    EXPECT_THAT(
        hoplax(words(send + "--name hopeless --deadline 30ms --path-delay auto"), &net.a).errors,
        HasSubstr("longer than the deadline of 30ms"));
    receiver.stop();
    const Json flows = hoplax_json({"report", scratch.file("log")})["runs"][0]["flows"];
    EXPECT_EQ(flows[0]["missed"], 0);
    EXPECT_LT(flows[0]["in_routers_ms"]["p50"], 400) << "with the path it would be 800";
    EXPECT_EQ(flows[1]["missed"], 1);
}

TEST_F(RealPaths, ComeOffAStreamsBudget) {
    TwoWays net(reservable);
    const HostDaemon daemon(net.a);
    const HostDaemon far_end(net.far);
    const auto sender = daemon.start(daemon.sending(
        "10.9.9.9:9000", "--duration 1min --deadline 2s --timing budget --path-delay auto"));
    EXPECT_TRUE(net.comes_to_leave(1950));
    EXPECT_TRUE(comes_to_say(*sender, "the path to 10.9.9.9 takes"));

    const Descriptor socket = net.a.udp_to("10.9.9.9:9000");
    const hoplax_stream stream{16'000, 0, 200, HOPLAX_BUDGET, 1'000'000'000, 0};
    hoplax_grant grant{};
    ASSERT_EQ(
        hoplax_reserve_path(daemon.socket().c_str(), socket.get(), &stream, 400'000'000, 1, &grant),
        0);
    send_datagram(socket, Bytes(172));
    EXPECT_TRUE(net.comes_to_leave(600));
}

TEST_F(RealPaths, AreTimedByLoadThroughItsOwnDevice) {
    TwoWays net;
    net.a.ip("address flush dev eth0");
    Process load(
        words(built("hoplax") + " load 10.9.9.9:9000 --device af_packet:eth0 --address 10.0.1.3/24 "
                                "--gateway 10.0.1.1 --model constant --duration 200ms --deadline "
                                "1s --timing budget --path-delay auto"),
        &net.a);
    EXPECT_TRUE(net.comes_to_leave(950)) << load.errors();
}

TEST_F(RealPaths, AgreeWithTheSimulatorAndGiveTheFarFlowItsTurnFirst) {
    const Json runs =
        runs_of_a_punctual_lab(words("lab slack --compare --duration 7s --load 0.85"));
    for (std::size_t flow = 0; flow < 2; ++flow) {
        const auto delay_in = [&](const Json& run) {
            return number(run["flows"][flow]["delay_ms"]["mean"]);
        };
        EXPECT_NEAR(delay_in(runs[0]) / delay_in(runs[1]), 1, 0.15) << flow;
    }
    const auto wait_of = [&](std::size_t flow) {
        return number(runs[0]["flows"][flow]["queueing_ms"]["mean"]);
    };
    EXPECT_GT(wait_of(0), 2 * wait_of(1)) << "without a path_delay they wait alike";
}

}  // namespace
}  // namespace hoplax::test
