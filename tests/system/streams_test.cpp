#include <filesystem>
#include <future>

#include "ipopt/hoplax.h"
#include "tests/support/rsvp.hpp"
#include "tests/support/speech.hpp"
#include "tests/support/wiretap.hpp"
#include "tests/system/chain.hpp"
#include "tests/system/host_daemon.hpp"

namespace hoplax::test {
namespace {

TEST_F(RealStreams, GiveAnUnprivilegedSenderTheOptionWithTheExactCount) {
    Chain net({{{"", reservable}}, std::nullopt, Chain::Keys(), {{"", reservable}}});
    const HostDaemon daemon(net.nodes[0]);
    Wiretap near(net.nodes[0], "right");
    Wiretap middle(net.nodes[2], "left");
    Inbox inbox = net.nodes[5].listen(9000);
    const auto sender =
        daemon.start(daemon.sending("10.0.4.2:9000", "--duration 1min --deadline 2s --json"));
    for (const Received& got : next_data(inbox, 20)) {
        // The Linux router does not lower the count, and the last router mends that.
        EXPECT_EQ(got.option.value().hops, Hops(0));
        EXPECT_NEAR(in_milliseconds(got.option->deadline.widen(got.time) - got.time), 1500, 501);
    }
    EXPECT_THAT(
        net.routers.at(1).command("show streams").output,
        AllOf(HasSubstr("first router"), HasSubstr("80.8 kbit/s"), HasSubstr("99.4 kbit/s")));
    sender->stop(SIGINT);
    const Json stream = Json::parse(sender->output())["streams"][0];
    EXPECT_EQ(std::pair(number(stream["hops"]), number(stream["reserving_routers"])),
              std::pair(4.0, 2.0));
    EXPECT_TRUE(eventually([&] { return net.routers.at(1).show("streams").empty(); }, 2s));
    EXPECT_TRUE(comes_to_admit(net.routers.at(4), 0));
    EXPECT_TRUE(net.routers.at(1).accounts_for_every_packet());
    EXPECT_THAT(rsvp_types_by_tshark(near.take(100ms)), Contains(2));
    EXPECT_THAT(rsvp_types_by_tshark(middle.take(100ms)), AllOf(Contains(1), Contains(5)));
}

TEST_F(RealStreams, AreSqueezedAndThenRefusedByName) {
    Chain net({{{"", "reservable = '100%'\n"}}, {{"", reservable}}});
    HostDaemon daemon(net.nodes[0]);
    Inbox inbox = net.nodes[3].listen(9000);
    const auto packets_a_second = [&] {
        const std::vector<Received> got = next_data(inbox, 51);
        return 50 / in_seconds(got.at(50).time - got[0].time);
    };
    const auto elastic =
        daemon.start(daemon.sending("10.0.2.2:9000", "--duration 1min --least-rate 40%"));
    EXPECT_NEAR(packets_a_second(), 50, 8);
    auto fixed = daemon.start(daemon.sending("10.0.2.2:9001", "--duration 1min --flows 2"));
    EXPECT_TRUE(comes_to_say(*elastic, "now has 4"));
    EXPECT_NEAR(packets_a_second(), 25.5, 4);

    const Ran refused = run(daemon.sending("10.0.2.2:9002"), &net.nodes[0]);
    EXPECT_EQ(refused.status, 1);
    EXPECT_THAT(refused.errors, HasSubstr("router 10.0.1.2 has only 11.5 kbit/s left"));
    fixed->stop(SIGKILL);
    EXPECT_TRUE(comes_to_admit(net.routers.at(2), 1));
    EXPECT_TRUE(eventually([&] { return packets_a_second() > 42; }));
    EXPECT_LT(number(net.routers.at(1).port("left")["stream_excess"]), 10)
        << "what a stall bunches up";
}

TEST_F(RealStreams, ComeBackAfterARestartAndEndWithTheirHost) {
    Testbed net({.right = reservable, .with_ipv6 = true});
    HostDaemon daemon(net.a);
    Inbox inbox = net.b.inside([] { return Inbox(Endpoint::parse("[fd00:2::2]:9000")); });
    const auto sender = daemon.start(daemon.sending("[fd00:2::2]:9000"));
    for (TestRouter* restarted : {&*net.router, static_cast<TestRouter*>(&daemon)}) {
        restarted->process().stop(SIGKILL);
        restarted->restart();
        restarted->wait_until_ready();
        EXPECT_TRUE(daemon.comes_to_count(1) && comes_to_admit(*net.router, 1));
        EXPECT_TRUE(eventually([&] { return next_data(inbox, 1).at(0).option.has_value(); }));
    }
    daemon.process().stop(SIGKILL);
    sender->stop(SIGKILL);
    EXPECT_TRUE(eventually([&] { return net.router->show("streams").empty(); }));
}

TEST_F(RealStreams, SayWhyNothingWasReserved) {
    Chain net({Chain::Keys()});
    const HostDaemon daemon(net.nodes[0]);
    const auto errors = [&] { return run(daemon.sending("10.0.1.2:9000"), &net.nodes[0]).errors; };
    EXPECT_THAT(errors(), HasSubstr("nothing answers the set-up"));
    const HostDaemon far(net.nodes[2]);
    EXPECT_THAT(errors(), HasSubstr("no router takes part"));
    EXPECT_EQ(net.routers.at(1).command("set right reservable=80%").status, 0);
    daemon.start(daemon.sending("10.0.1.2:9000"));
    EXPECT_TRUE(net.routers.at(1).comes_to_warn("admits every stream"));
    EXPECT_THAT(run(daemon.sending("10.0.1.2:9000", "--size 1465"), &net.nodes[0]).errors,
                HasSubstr("no room for the option"));
}

/// Four routers in a chain to its last host. From the first, one more leads to the host `near`.
struct ForkedChain : Chain {
    static Keys keys() {
        return {"", reservable +
                        std::string(
                            "[[multicast]]\ngroup = '239.1.1.1'\nfrom = 'left'\nto = ['right']\n")};
    }

    ForkedChain() : Chain({keys(), keys(), keys(), keys()}) {
        nodes[5].ip("route add default via 10.0.4.1");
        TestRouter& fork = routers.at(1);
        fork.process().stop();
        join(nodes[1], "ws", side, "wl");
        join(side, "wr", near, "eth0");
        near.ip("address add 10.1.2.2/24 dev eth0\nroute add default via 10.1.2.1");
        fork.write_config(
            port_config("left", "af_packet:wl", "10.0.0.2/24") +
            port_config("right", "af_packet:wr", "10.0.1.1/24") + reservable +
            port_config("side", "af_packet:ws", "10.1.1.1/24") +
            "[[route]]\nto = 'default'\nvia = '10.0.1.2'\n"
            "[[multicast]]\ngroup = '239.1.1.1'\nfrom = 'left'\nto = ['right', 'side']\n");
        fork.restart();
        fork.wait_until_ready(3);
        beside
            .emplace(side, port_config("left", "af_packet:wl", "10.1.1.2/24") +
                               port_config("right", "af_packet:wr", "10.1.2.1/24") + keys().right +
                               "[[route]]\nto = 'default'\nvia = '10.1.2.2'\n")
            .wait_until_ready(2);
    }

    Host side;
    Host near;
    std::optional<TestRouter> beside;
};

TEST_F(RealStreams, CountATreesLongestBranchAsItsReceiversLeave) {
    ForkedChain net;
    HostDaemon daemon(net.nodes[0]);
    const std::array<HostDaemon, 2> members{HostDaemon(net.near), HostDaemon(net.nodes[5])};
    const auto joined = [] { return Inbox(Endpoint::parse("239.1.1.1:9000")); };
    Inbox near = net.near.inside(joined);
    std::optional<Inbox> far = net.nodes[5].inside(joined);
    const auto sender = daemon.start(daemon.sending("239.1.1.1:9000"));
    EXPECT_TRUE(daemon.comes_to_count(4));
    EXPECT_EQ(next_data(*far, 1).at(0).option.value().hops, Hops(0));
    EXPECT_TRUE(eventually([&] {
        const std::optional<Option> option = next_data(near, 1).at(0).option;
        return option && option->hops == Hops(0);
    })) << "its own branch's count";
    far.reset();
    EXPECT_TRUE(daemon.comes_to_count(2));
    EXPECT_TRUE(comes_to_admit(net.routers.at(3), 0));
    EXPECT_EQ(net.routers.at(1).show("streams").at(0)["to"], Json::array({"side"}));
}

TEST_F(RealStreams, MoveWithTheirRoute) {
    ForkedChain net;
    HostDaemon daemon(net.nodes[0]);
    const std::array<HostDaemon, 2> ends{HostDaemon(net.near), HostDaemon(net.nodes[5])};
    for (const HostDaemon& end : ends) {
        end.host.ip("address add 10.9.9.9 dev lo\nlink set lo up");
    }
    const auto sender = daemon.start(daemon.sending("10.9.9.9:9000"));
    EXPECT_TRUE(daemon.comes_to_count(4));
    net.nodes[1].ip("route add 10.9.9.9 via 10.1.1.2");
    EXPECT_TRUE(daemon.comes_to_count(2));
    EXPECT_TRUE(comes_to_admit(*net.beside, 1) && comes_to_admit(net.routers.at(4), 0));
}

TEST_F(RealStreams, AreThereForProgramsInC) {
    Testbed net({.right = reservable});
    const HostDaemon daemon(net.a);
    const std::string control = daemon.socket();
    Inbox inbox = net.b.listen(9000);
    const Descriptor first = net.a.udp_to("10.0.2.2:9000");
    const Descriptor second = net.a.udp_to("10.0.2.2:9000");
    hoplax_stream stream{160'000, 0, 200, HOPLAX_BUDGET, 2'500'000'000, HOPLAX_DISCARDABLE};
    hoplax_grant grant{};
    ASSERT_EQ(hoplax_reserve(control.c_str(), first.get(), &stream, 1, &grant), 0);
    EXPECT_EQ(std::tuple(grant.state, grant.bits_per_second, grant.hops, grant.reserving_routers),
              std::tuple(HOPLAX_ADMITTED, 160'000, 1, 1));
    send_datagram(first, Bytes(172));
    const Option option = receive(inbox, 1).at(0).option.value();
    EXPECT_NEAR(in_seconds(option.budget.value()), 2.4, 0.101);
    EXPECT_EQ(option.flags, Option::discardable);

    ASSERT_EQ(hoplax_reserve(control.c_str(), second.get(), &stream, 1, &grant), 0);
    EXPECT_EQ(std::tuple(grant.state, std::string(grant.refused_by), grant.left_bits_per_second),
              std::tuple(HOPLAX_REFUSED, "10.0.1.1", 53'200));
    EXPECT_EQ(hoplax_release(control.c_str(), first.get()), 0);
    EXPECT_TRUE(eventually([&] {
        return hoplax_reserve(control.c_str(), second.get(), &stream, 0, &grant) == 0 &&
               grant.state == HOPLAX_ADMITTED;
    }));
    stream.packet_size = 0;
    EXPECT_TRUE(hoplax_reserve(control.c_str(), first.get(), &stream, 1, &grant) < 0 &&
                errno == EINVAL);
    EXPECT_TRUE(hoplax_release(control.c_str(), udp_socket().get()) < 0 && errno == ENOTCONN);
}

TEST_F(RealStreams, TalkKeepsToWhatItIsGranted) {
    Testbed net({.right = "reservable = '70kbit'\n"});
    const HostDaemon daemon(net.a);
    const auto talk = [&](std::string_view more) {
        return run(
            words(fmt::format(
                "{} 10.0.2.2:9000 --in {} --silence send --duration 2s --reserve --socket {} {}",
                built("hoplax-talk"), short_speech, daemon.socket(), more)),
            &net.a);
    };
    EXPECT_THAT(talk("").errors, HasSubstr("router 10.0.1.1 has only 70.0 kbit/s left"));
    EXPECT_THAT(talk("--least-rate 50%").errors, HasSubstr("needs --codec opus"));
    Inbox inbox = net.b.listen(9000);
    const Ran squeezed = talk("--codec opus --least-rate 24kbit --json");
    const double granted =
        number(Json::parse(squeezed.output)["streams"][0]["granted_bits_per_second"]);
    EXPECT_THAT(granted, AllOf(testing::Gt(30'000), testing::Lt(45'000)));
    const std::vector<Received> got = receive(inbox, 90);
    ASSERT_GE(got.size(), 90);
    for (const Received& one : got) {
        EXPECT_TRUE(one.option && static_cast<double>(one.size + 28) * 8 * 50 <= granted)
            << one.size;
    }
}

TEST_F(RealStreams, KeepTheAdmittedCallsGoodUnderTwiceTheLoad) {
    const Json runs = hoplax_json({"lab", in_source("examples/calls.toml"), "--duration", "14s",
                                   "--warmup", "6s", "--set", "deadline=400ms", "--set",
                                   "catch_up=1s", "--sweep", "reserve=true,false"})["runs"];
    const Json& calls = runs[0]["calls"][0];
    EXPECT_LT(number(runs[0]["total"]["missed"]), 0.01);
    EXPECT_NEAR(number(calls["blocking"]), 0.5, 0.25);
    EXPECT_EQ(calls["refused_by"], (Json{{"b", calls["refused"]}}));
    EXPECT_LT(number(calls["slowest_answer_ms"]), 1000);
    EXPECT_GT(runs[1]["total"]["missed"], 0.5);
}

}  // namespace
}  // namespace hoplax::test
