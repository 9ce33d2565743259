#include <filesystem>
#include <future>

#include "control/api/client.hpp"
#include "dataplane/wire/contents.hpp"
#include "dataplane/wire/rsvp.hpp"
#include "ipopt/hoplax.h"
#include "tests/support/rsvp.hpp"
#include "tests/support/speech.hpp"
#include "tests/support/wiretap.hpp"
#include "tests/system/chain.hpp"
#include "tests/system/trials.hpp"

namespace hoplax::test {
namespace {

using streams::Message;

constexpr const char* reservable = "reservable = '250kbit'\n";

/// A hoplaxd with no ports, whose streams time out in a second.
struct HostDaemon : TestRouter {
    explicit HostDaemon(const Host& its_host)
        : TestRouter(its_host, "[streams]\nrefresh = '200ms'\n"), host(its_host) {
        wait_until_ready();
    }

    Words sending(std::string_view to, std::string_view more = "--duration 1min") const {
        return words(
            fmt::format("setpriv --bounding-set=-net_raw {} send {} --reserve --socket {} --model "
                        "constant --spin 0 {}",
                        built("hoplax"), to, socket(), more));
    }

    std::unique_ptr<Process> start(const Words& command) const {
        auto sender = std::make_unique<Process>(command, &host);
        EXPECT_TRUE(comes_to_say(*sender, "reserved"));
        return sender;
    }

    bool comes_to_count(int hops) {
        return eventually([&] {
            const Json all = show("streams");
            return !all.empty() && all[0]["hops"] == hops;
        });
    }

    const Host& host;
};

bool comes_to_admit(TestRouter& router, std::ptrdiff_t streams) {
    return eventually([&] {
        return std::ranges::count_if(router.show("streams"), [](const Json& one) {
                   return one["state"] == "admitted";
               }) == streams;
    });
}

/// Of the `send` datagrams that come from now on. Its other messages have a socket of their own.
std::vector<Received> next_data(Inbox& inbox, std::size_t count) {
    std::vector<Received> data;
    const WallTime start = wall_now();
    while (data.size() < count && wall_now() < start + 20s) {
        std::ranges::copy_if(receive(inbox, 1), std::back_inserter(data), [&](const Received& got) {
            return got.time > start && got.head.at(3) == 1;
        });
    }
    EXPECT_GE(data.size(), count) << "or a loop over them would check nothing";
    return data;
}

using RealStreams = SystemTest;

TEST_F(RealStreams, GiveAnUnprivilegedSenderTheOptionWithTheExactCount) {
    Chain net({{{"", reservable}}, std::nullopt, Chain::Keys(), {{"", reservable}}});
    const HostDaemon daemon(net.nodes[0]);
    Wiretap near(net.nodes[0], "right");
    Wiretap middle(net.nodes[2], "left");
    Inbox inbox = net.nodes[5].listen(9000);
    const auto sender = daemon.start(daemon.sending("10.0.4.2:9000", "--duration 1min --json"));
    for (const Received& got : next_data(inbox, 20)) {
        // The Linux router does not lower the count, and the last router mends that.
        EXPECT_EQ(got.option.value().hops, Hops(0));
        EXPECT_NEAR(in_milliseconds(got.option->deadline.widen(got.time) - got.time), 100, 51);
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
    EXPECT_EQ(net.routers.at(1).port("left")["stream_excess"], 0);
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
    EXPECT_EQ(next_data(near, 1).at(0).option.value().hops, Hops(0)) << "its own branch's count";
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

TEST_F(RealStreams, AFloodOfSetupsDisturbsNeitherForwardingNorAnotherPort) {
    Testbed net({});
    const Host rogue;
    net.router->process().stop();
    net.attach(rogue, "wc", 3);
    net.router->write_config(
        Testbed::Plan{.right = "rate = '2Mbit'\nreservable = '1Mbit'\n"}.config() +
        port_config("rogue", "af_packet:wc", "10.0.3.1/24") +
        "edge = true\nstream_share = '50%'\n");
    net.router->restart();
    net.router->wait_until_ready(3);
    Message path = sample_message(Message::Type::path);
    const MacAddress mac = net.middle.mac_of("rogue");
    const std::jthread flood = steadily(200, [&] {
        std::vector<Bytes> frames;
        for (int i = 0; i < 100; ++i) {
            path.key.source = path.hop.address =
                Ipv4Address(0x0a00'0302 + (++path.key.source_port & 0x7f));
            frames.push_back(frame_of(path, {}, mac));
        }
        rogue.send_frames("eth0", frames);
    });
    EXPECT_GT(share_of_call_on_time(net.a, net.b, "10.0.2.2", 1), 0.9);
    const HostDaemon daemon(net.a);
    daemon.start(daemon.sending("10.0.2.2:9000", "--duration 1min --flows 5"));
    const Json streams = Json::parse(net.router->command("show streams --json").output);
    EXPECT_GT(streams["refused"]["port_share"], 0);
    EXPECT_GT(streams["ignored"]["rate_limit"], 1000);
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
    const Json runs =
        hoplax_json({"lab", in_source("examples/calls.toml"), "--duration", "14s", "--warmup", "6s",
                     "--set", "deadline=150ms", "--sweep", "reserve=true,false"})["runs"];
    const Json& calls = runs[0]["calls"][0];
    EXPECT_LT(number(runs[0]["total"]["missed"]), 0.01);
    EXPECT_NEAR(number(calls["blocking"]), 0.5, 0.25);
    EXPECT_EQ(calls["refused_by"], (Json{{"b", calls["refused"]}}));
    EXPECT_LT(number(calls["slowest_answer_ms"]), 1000);
    EXPECT_GT(runs[1]["total"]["missed"], 0.5);
}

TEST_F(RealStreams, AnswersToSilentNeighboursHoldUpNoOthers) {
    const Host peer;
    const Host host;
    join(peer, "eth0", host, "eth0");
    peer.ip("address add 10.0.2.1/24 dev eth0");
    host.ip("address add 10.0.2.2/24 dev eth0");
    host.sysctl("ipv4/neigh/eth0/retrans_time_ms", 10'000);
    ASSERT_TRUE(peer.pings("10.0.2.2"));
    HostDaemon daemon(host);
    Message path = sample_message(Message::Type::path);
    const MacAddress mac = host.mac_of("eth0");
    for (int round = 0; round < 20; ++round) {
        std::vector<Bytes> frames;
        for (std::uint32_t i = 0; i < 1000; ++i) {
            path.key.source = path.hop.address = Ipv4Address(0x0a00'0210 + i % 100);
            frames.push_back(frame_of(path, {}, mac));
        }
        peer.send_frames("eth0", frames);
        std::this_thread::sleep_for(100ms);
    }
    Wiretap wire(peer, "eth0");
    path.key.source = path.hop.address = ip("10.0.2.1");
    const auto is_rsvp = [](const Bytes& frame) {
        return load_be16(&frame[12]) == ETHERTYPE_IP && frame[23] == IPPROTO_RSVP;
    };
    EXPECT_TRUE(eventually(
        [&] {
            peer.send_frames("eth0", {frame_of(path, {}, mac)});
            return std::ranges::any_of(wire.take(50ms), is_rsvp);
        },
        3s));
    EXPECT_EQ(Client(daemon.socket()).show("streams")["ignored"].value("send_failed", 0), 0);
}

/// The sizes m and M in the first Path that `send` draws with these flags.
std::pair<std::uint32_t, std::uint32_t> sizes_stated_for(Testbed& net, const std::string& flags) {
    const HostDaemon daemon(net.a);
    Wiretap wire(net.middle, "wa");
    daemon.start(words(fmt::format("{} send 10.0.2.2:9000 --reserve --socket {} --spin 0 {}",
                                   built("hoplax"), daemon.socket(), flags)));
    for (Bytes& frame : wire.take(50ms)) {
        const auto packet = Contents(frame).ip();
        const auto segment = packet ? packet->transport().segment : std::span<std::uint8_t>();
        if (const auto path = Message::decode(segment); path && path->type == Message::Type::path) {
            return {load_be32(segment.last(8).data()), load_be32(segment.last(4).data())};
        }
    }
    return {};
}

TEST_F(RealStreams, StateTheirOwnGreatestPacket) {
    Testbed net({.right = "reservable = '1Gbit'\n"});
    EXPECT_EQ(sizes_stated_for(net, "--model constant --size 172 --duration 1min"),
              std::pair(200U, 200U));
    const Scratch scratch;
    const auto trace = [&](int greatest) {
        return "--loop 1000 --trace " +
               scratch.write("t.csv",
                             fmt::format("time_s,size\n0,100\n0.1,100\n0.2,{}\n", greatest));
    };
    EXPECT_EQ(sizes_stated_for(net, trace(1000)).second, 1028);
    EXPECT_EQ(sizes_stated_for(net, trace(2000)).second, 1500) << "a fragment";
}

}  // namespace
}  // namespace hoplax::test
