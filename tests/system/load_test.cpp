#include <linux/if_packet.h>
#include <net/ethernet.h>
#include <net/if.h>
#include <poll.h>

#include "tests/support/wiretap.hpp"
#include "tests/system/testbed.hpp"
#include "tools/traffic/wire.hpp"

namespace hoplax::test {
namespace {

Words load_command(const std::string& flags) {
    return words(fmt::format("{} load {} --json", built("hoplax"), flags));
}

Json load_json(const Host& host, const std::string& flags) {
    return Json::parse(run_command(load_command(flags), &host));
}

/// A cable between a host's `out` and `in` that does known harm to data, by its number.
class HarmfulCable {
public:
    explicit HarmfulCable(const Host& host) {
        join(host, "out", middle_, "near");
        join(host, "in", middle_, "far");
        ends_ = {open_end("near"), open_end("far")};
        thread_ = std::jthread([this](const std::stop_token& stop) { run(stop); });
    }

private:
    Descriptor open_end(const std::string& name) const {
        return middle_.inside([&] {
            Descriptor end(socket(AF_PACKET, SOCK_RAW | SOCK_NONBLOCK | SOCK_CLOEXEC, 0));
            set_option(end.get(), SOL_SOCKET, SO_RCVBUFFORCE, 16 << 20);
            set_option(end.get(), SOL_PACKET, PACKET_IGNORE_OUTGOING, 1);
            sockaddr_ll link{AF_PACKET, htons(ETH_P_ALL),
                             static_cast<int>(if_nametoindex(name.c_str()))};
            check(bind(end.get(), reinterpret_cast<sockaddr*>(&link), sizeof link), "bind");
            return end;
        });
    }

    static Bytes read_from(const Descriptor& end) {
        Bytes frame(2048);
        frame.resize(std::max<ssize_t>(recv(end.get(), frame.data(), frame.size(), 0), 0));
        return frame;
    }

    /// Of each hundred: the first three are lost, the tenth comes twice, the twentieth swaps with
    /// the next, and the last five come a second late. All others take 100 ms.
    void harm(const Bytes& frame) {
        const auto header =
            wire::Header::decode(std::span(frame).subspan(std::min<std::size_t>(frame.size(), 50)));
        if (!header || header->kind != wire::Kind::data) {
            held_.emplace(wall_now(), frame);
            return;
        }
        const std::uint32_t place = header->number % 100;
        const WallTime due = header->sent + (place >= 95 ? 1100ms : 100ms);
        if (place == 20) {
            swapped_[header->flow] = frame;
        }
        for (int copies = place < 3 || place == 20 ? 0 : (place == 10 ? 2 : 1); copies > 0;
             --copies) {
            held_.emplace(due, frame);
        }
        if (place == 21) {
            held_.emplace(due, swapped_[header->flow]);
        }
    }

    void run(const std::stop_token& stop) {
        while (!stop.stop_requested()) {
            std::this_thread::sleep_for(200us);
            for (Bytes frame = read_from(ends_[0]); !frame.empty(); frame = read_from(ends_[0])) {
                harm(frame);
            }
            for (Bytes frame = read_from(ends_[1]); !frame.empty(); frame = read_from(ends_[1])) {
                send(ends_[0].get(), frame.data(), frame.size(), 0);
            }
            for (; !held_.empty() && held_.begin()->first <= wall_now();
                 held_.erase(held_.begin())) {
                send(ends_[1].get(), held_.begin()->second.data(), held_.begin()->second.size(), 0);
            }
        }
    }

    Host middle_;
    std::array<Descriptor, 2> ends_;
    std::multimap<WallTime, Bytes> held_;
    std::map<std::uint32_t, Bytes> swapped_;
    std::jthread thread_;
};

using Load = SystemTest;

TEST_F(Load, CountsKnownHarmExactlyAndItsPercentilesAreThoseOfItsFullLog) {
    const Scratch scratch;
    const Host host;
    const HarmfulCable cable(host);
    const Json total = load_json(
        host,
        "10.0.0.2:9000 --device af_packet:out --address 10.0.0.1/24 --receive-on af_packet:in "
        "--model constant --interval 2ms --flows 4 --duration 2s --deadline 600ms "
        "--log-flows all --log " +
            scratch.file("log"))["runs"][0]["total"];
    EXPECT_EQ(std::tuple(total["sent"], total["lost"], total["late"], total["duplicates"]),
              std::tuple(4000, 120, 200, 40));
    // The last five of a flow overtake nothing, and are overtaken by nothing.
    EXPECT_EQ(total["reordered"], 40 + 200 - 4 * 5);
    EXPECT_EQ(total["loss_runs"], Json::parse(R"([{"length": 3, "count": 40}])"));
    EXPECT_NEAR(number(total["delay_ms"]["p50"]), 115, 15.5);
    EXPECT_NEAR(number(total["delay_ms"]["p99"]), 1200, 105);
    const Json exact = hoplax_json({"report", scratch.file("log")})["runs"][0]["total"];
    EXPECT_EQ(exact["missed"], total["missed"]);
    for (const auto& [name, value] : exact["delay_ms"].items()) {
        EXPECT_NEAR(number(total["delay_ms"][name]) / number(value), 1, 0.004) << name;
    }
}

TEST_F(Load, TsharkFindsEveryKindOfItsFramesSound) {
    const Scratch scratch;
    const Host host;
    const Host beyond;
    join(host, "out", beyond, "eth0");
    Wiretap tap(beyond, "eth0");
    const std::string common =
        "10.0.2.2:9000 [fd00:2::2]:9000 --device af_packet:out --address 10.0.1.2/24 --address "
        "fd00:1::2/64 --gateway-mac 02:00:00:00:00:01 --hops 3 --model poisson --interval 1ms "
        "--size 900 --size-spread 900 --duration 0.1s --cross 5Mbit ";
    double packets = 0;
    for (const std::string flags : {"--dscp EF", "--timing budget --vlan 7", "--no-option"}) {
        const Ran ran = run(load_command(common + flags), &host);
        EXPECT_THAT(ran.errors, HasSubstr("were cut to it"));
        packets += number(Json::parse(ran.output)["senders"][0]["sent"]);
    }
    std::vector<Stamped> frames;
    for (Bytes& frame : tap.take(100ms)) {
        frames.push_back({1s, std::move(frame)});
    }
    const auto count = [&,
                        file = scratch.write("pcap", pcap_of(frames))](const std::string& filter) {
        Words command = words(fmt::format(
            "tshark -r {} -X lua_script:{} -o ip.check_checksum:TRUE -o udp.check_checksum:TRUE -Y",
            file, in_source("share/hoplax.lua")));
        command.push_back(filter);
        return static_cast<double>(std::ranges::count(run_command(command), '\n'));
    };
    EXPECT_EQ(count("_ws.malformed || _ws.expert.severity >= warning"), 0);
    EXPECT_EQ(count("udp.checksum.status == 1 && (ipv6 || ip.checksum.status == 1) && "
                    "(udp.payload[3] == 01 || udp.payload[3] == 08)"),
              packets);
    EXPECT_GT(count("hoplax.hops == 3 && vlan.id == 7 && ipv6"), 50);
    EXPECT_GT(count("hoplax.hops == 3 && ip.dsfield.dscp == 46"), 50);
}

TEST_F(Load, RecvIsAFarEndForItAndItIsOneForSendThroughARouterInBothFamilies) {
    const Scratch scratch;
    Testbed net({.with_ipv6 = true});
    net.a.ip("link add spare link eth0 up type macvlan");
    Process recv(words(fmt::format("{} recv --port 9000 --once --log {}", built("hoplax"),
                                   scratch.file("log"))),
                 &net.b);
    const Json sender =
        load_json(net.a,
                  "10.0.2.2:9000 [fd00:2::2]:9000 --device af_packet:spare --address 10.0.1.9/24 "
                  "--address fd00:1::9/64 --gateway 10.0.1.1 --gateway fd00:1::1 --model constant "
                  "--flows 50 --duration 1s --warmup 0.2s --cross 1Mbit")["senders"][0];
    EXPECT_EQ(sender["confirmed"], true);
    EXPECT_LT(std::abs(number(sender["clock"]["offset_ms"])), 100);
    ASSERT_EQ(recv.wait(20s), 0);
    const Json flows = hoplax_json({"report", scratch.file("log"), "--group"})["runs"][0]["flows"];
    ASSERT_EQ(flows.size(), 2);
    for (const Json& flow : flows) {
        EXPECT_EQ(std::tuple(flow["sent"], flow["received"]), std::tuple(2000, 2000))
            << flow["flow"];
    }
    EXPECT_THAT(read_file(scratch.file("log")),
                AllOf(HasSubstr(",172,0\n"), Not(HasSubstr(",172,1\n"))))
        << "it found the one router";

    Process receiver(
        load_command("10.0.1.9:9000 [fd00:1::9]:9000 --receive-on af_packet:spare --duration 1min"),
        &net.a);
    ASSERT_TRUE(eventually([&] { return net.b.pings("10.0.1.9") && net.b.pings("fd00:1::9"); }))
        << receiver.errors();
    Process large(
        words(built("hoplax") +
              " send [fd00:1::9]:9000 --model constant --duration 2s --name large --size 3000"),
        &net.b);
    run_command(
        words(built("hoplax") + " send 10.0.1.9:9000 --model constant --duration 2s --flows 3"),
        &net.b);
    ASSERT_EQ(receiver.wait(20s), 0) << receiver.errors();
    const Json run = Json::parse(receiver.output())["runs"][0];
    EXPECT_EQ(run["flows"].size(), 2);
    EXPECT_EQ(
        std::tuple(run["total"]["sent"], run["total"]["received"], run["total"]["tail_unknown"]),
        std::tuple(400, 400, false));
}

TEST_F(Load, AtTopSpeedAllOfATraceIsMeasuredAndEndsTheRunAlsoWithLinuxOnTheSameVeth) {
    const Scratch scratch;
    const Host near;
    const Host far;
    join(near, "eth0", far, "eth0");
    far.ip("address add 10.0.0.2/24 dev eth0");
    Process recv(words(fmt::format("{} recv --port 9000 --once --log {}", built("hoplax"),
                                   scratch.file("log"))),
                 &far);
    ASSERT_TRUE(comes_to_say(recv, "listening"));
    Process sender(load_command("10.0.0.2:9000 --device af_packet:eth0 --address 10.0.0.1/24 "
                                "--rate max --cross 1Mbit --loop 50 --trace " +
                                scratch.write("t.csv", "time,size\n0,100\n0.01,300\n0.05,200\n")),
                   &near);
    ASSERT_EQ(sender.wait(30s), 0) << sender.errors();
    EXPECT_EQ(Json::parse(sender.output())["senders"][0]["confirmed"], true);
    ASSERT_EQ(recv.wait(20s), 0);
    EXPECT_EQ(hoplax_json({"report", scratch.file("log")})["runs"][0]["total"]["received"], 150);
}

TEST_F(Load, OneDeviceSendsOnOneVlanAndReceivesOnAnother) {
    const Host host;
    const Host middle;
    join(host, "eth0", middle, "wire");
    TestRouter router(
        middle,
        "[[port]]\nname = 'trunk'\ndevice = 'af_packet:wire'\n"
        "[[port]]\nname = 'x'\nparent = 'trunk'\nvlan = 1\naddresses = ['10.0.1.1/24']\n"
        "[[port]]\nname = 'y'\nparent = 'trunk'\nvlan = 2\naddresses = ['10.0.2.1/24']\n");
    router.wait_until_ready(3);
    const Json total = load_json(
        host,
        "10.0.2.2:9000 --device af_packet:eth0 --vlan 1 --address 10.0.1.2/24 --gateway 10.0.1.1 "
        "--receive-on af_packet:eth0 --receive-vlan 2 --model constant --rate 1kpps --duration "
        "0.5s "
        "--timing budget")["runs"][0]["total"];
    EXPECT_EQ(total["received"], 500);
    EXPECT_FALSE(total["in_routers_ms"]["max"].is_null());
}

TEST_F(Load, CountsItsOwnOverrunsApartAndReportsWhatItHasAtCtrlC) {
    const Host near;
    const Host far;
    join(near, "eth0", far, "eth0");
    Process receiver(load_command("10.0.0.2:9000 --receive-on af_packet:eth0"), &far);
    ASSERT_TRUE(comes_to_say(receiver, "listening"));
    Process sender(
        load_command("10.0.0.2:9000 --device af_packet:eth0 --address 10.0.0.1/24 --hops 1 "
                     "--model constant --rate 2kpps --duration 1h --no-probes"),
        &near);
    const auto has_sent = [&](int packets) {
        return eventually([&] {
            return Json::parse(
                       near.run("ip -j -s link show eth0").output)[0]["stats64"]["tx"]["packets"] >
                   packets;
        });
    };
    ASSERT_TRUE(has_sent(500)) << sender.errors();
    kill(receiver.pid(), SIGSTOP);
    ASSERT_TRUE(has_sent(5000));
    kill(receiver.pid(), SIGCONT);
    ASSERT_EQ(sender.stop(SIGINT), 0) << sender.errors();
    ASSERT_EQ(receiver.wait(20s), 0);
    const Json run = Json::parse(receiver.output())["runs"][0];
    EXPECT_EQ(run["total"]["sent"], Json::parse(sender.output())["senders"][0]["sent"]);
    EXPECT_GT(run["total"]["lost"], 1000);
    EXPECT_NEAR(number(run["socket_overflows"]), number(run["total"]["lost"]), 20);
}

TEST_F(Load, LeavesAnMtuThatSomeoneHasSetSinceItWasKilled) {
    const Host host;
    const Host other;
    join(host, "eth0", other, "eth0");
    for (const int signal : {SIGKILL, SIGINT}) {
        Process receiver(load_command("10.0.0.2:9000 --receive-on af_packet:eth0"), &host);
        ASSERT_TRUE(comes_to_say(receiver, "listening"));
        receiver.stop(signal);
        if (signal == SIGKILL) {
            host.ip("link set eth0 mtu 9000");
        }
    }
    EXPECT_THAT(host.run("ip link show eth0").output,
                AllOf(HasSubstr("mtu 9000"), Not(HasSubstr("altname"))));
}

TEST_F(Load, SaysWhenNothingAnswersOrItCannotKeepUp) {
    const Host host;
    const Host other;
    join(host, "out", other, "a");
    join(host, "in", other, "b");
    const std::string common =
        "10.0.2.2:9000 --address 10.0.1.2/24 --model poisson --hops 1 --duration 0.3s ";
    const std::string mac = "--gateway-mac 02:00:00:00:00:01 ";
    for (const auto& [flags, words] : std::map<std::string, std::string>{
             {"--device af_packet:out --gateway 10.0.1.1", "does not answer ARP"},
             {mac + "--device af_packet:out --receive-on af_packet:in", "comes to af_packet:in"},
             {mac + "--device net_memif0,socket=absent", "memif server"},
             {mac + "--device net_null0 --rate 200Mpps", "the generator is the bottleneck"}}) {
        EXPECT_THAT(run(load_command(common + flags), &host).errors, HasSubstr(words));
    }
}

TEST_F(Load, TheFastDemoSearchesOnARealRouterBesideTheSimulator) {
    const Scratch scratch;
    // Four flows are a fifth too much, which waits under 0.2 s in so short a run. Five are not.
    const std::string scenario = scratch.write(
        "s.toml",
        "duration = '0.6s'\nlink = [{from = 'a', to = 'b', rate = '1Gbit', limit = 30000}]\n"
        "flow = [{from = 'a', to = 'b', count = 8, deadline = '0.2s', source = {model = "
        "'constant', interval = '40us', size = 1400}}]");
    const Ran ran =
        run({in_source("scripts/fast-demo"), built(""), "--scenario", scenario, "--policy", "fifo",
             "--search", "90%", "--html", scratch.file("page"), "--json"});
    ASSERT_EQ(ran.status, 0) << ran.errors;
    const Json searches = Json::parse(ran.output)["searches"];
    EXPECT_EQ(searches[1]["name"], "sim fifo");
    EXPECT_EQ(searches[1]["capacity"]["flows"], 4) << "each has 295 Mbit/s";
    // How near the real one comes is the machine's affair. It carries some, and never too many.
    double least_missed = 1;
    for (const Json& trial : searches[0]["trials"]) {
        EXPECT_FALSE(trial["flows"] > 4 && trial["passed"]) << ran.errors;
        least_missed = std::min(least_missed, number(trial["missed"]));
    }
    EXPECT_LT(least_missed, 0.1) << ran.errors;
    EXPECT_THAT(read_file(scratch.file("page")),
                AllOf(HasSubstr("capacity with 90% on time"),
                      HasSubstr("; sim fifo carried 1.18 Gbit/s in 4 flows.")));
}

}  // namespace
}  // namespace hoplax::test
