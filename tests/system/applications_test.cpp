#include <thread>

#include "tests/system/chain.hpp"
#include "tools/trace/frames.hpp"

namespace hoplax::test {
namespace {

using Applications = SystemTest;

/// The times at which tcpdump sees iperf3's datagrams, by their numbers.
class IperfWatch {
public:
    IperfWatch(const Host& host, const std::string& interface)
        : tcpdump_(words(fmt::format(
                       "tcpdump -Z root --immediate-mode -s 96 -i {} -w {} udp and greater 100",
                       interface, scratch_.file("seen"))),
                   &host) {
        EXPECT_TRUE(comes_to_say(tcpdump_, "listening"));
    }

    std::map<std::uint32_t, Duration> finish() {
        tcpdump_.stop();
        std::map<std::uint32_t, Duration> times;
        InputFile file(scratch_.file("seen"));
        read_pcap(file, [&](const CapturedFrame& frame) {
            EXPECT_EQ(frame.bytes[14], 0x45) << "hosts never see the option";
            times[load_be32(&frame.bytes[14 + 28 + 8])] = frame.time;
        });
        return times;
    }

private:
    Scratch scratch_;
    Process tcpdump_;
};

TEST_F(Applications, AnUnmodifiedOneKeepsItsDeadlineBesideTcpButNotUnderFifo) {
    Chain chain(
        {Chain::Keys{"",
                     "[[mark]]\nport = 'left'\nfilter = 'udp dst port 5301'\ndeadline = '100ms'"},
         Chain::Keys{"", "rate = '10Mbit'\nlimit = 500\ncatch_up = '50ms'"},
         Chain::Keys{"", "strip = true"}});
    for (const std::string policy : {"hl", "fifo"}) {
        ASSERT_EQ(chain.routers.at(2).command("set right policy=" + policy).status, 0);
        const Process bulk_server(words("iperf3 -s -1 -p 5300"), &chain.nodes[4]);
        const Process voice_server(words("iperf3 -s -1 -p 5301"), &chain.nodes[4]);
        ASSERT_TRUE(eventually(
            [&] { return split_list(chain.nodes[4].run("ss -Hlt").output, '\n').size() == 3; }));
        IperfWatch leaving(chain.nodes[0], "right");
        IperfWatch arriving(chain.nodes[4], "left");
        Process voice(words("iperf3 -c 10.0.3.2 -p 5301 -u -b 500k -l 172 -t 5"), &chain.nodes[0]);
        const Json bulk = Json::parse(
            chain.nodes[0].run("iperf3 -c 10.0.3.2 -p 5300 -P 4 -C reno -t 5 -J").output);
        voice.wait(30s);
        const auto left = leaving.finish();
        auto arrived = arriving.finish();
        const auto misses = [&](const auto& one) {
            return !arrived.contains(one.first) || arrived[one.first] - one.second > 100ms;
        };
        ASSERT_GT(left.size(), 1000);
        const double missed = static_cast<double>(std::ranges::count_if(left, misses)) /
                              static_cast<double>(left.size());
        const double tcp = bulk["end"]["sum_received"]["bits_per_second"];
        RecordProperty(policy, fmt::format("missed {:.4f}, TCP {:.0f} bit/s", missed, tcp));
        EXPECT_TRUE(policy == "hl" ? missed < 0.02 : missed > 0.5)
            << policy << " missed " << missed;
        EXPECT_GT(tcp, 6.5e6) << "the rest of the link is 8.7 Mbit/s of payload";
    }
    EXPECT_EQ(chain.routers.at(1).show("hops").at(0)["hops"], 2);
}

TEST_F(Applications, AGreedyHostOnAPolicedPortCannotPushOutAnother) {
    const Host greedy;
    const std::string right = "rate = '2Mbit'\nlimit = 200\nflow_isolation = false";
    Testbed net({.right = right});
    net.attach(greedy, "wg", 3);
    net.router->write_config(Testbed::Plan{.right = right}.config() +
                             port_config("guest", "af_packet:wg", "10.0.3.1/24"));
    net.router->restart();
    net.router->wait_until_ready(3);
    const auto missed_beside_greed = [&] {
        const Scratch scratch;
        Process receiver(
            words(built("hoplax") + " recv --once --port 9000 --log " + scratch.file("log")),
            &net.b);
        const Process flood(
            words(built("hoplax") + " send 10.0.2.2:9 --model constant --interval 1ms --size 1000 "
                                    "--deadline 1us --hops 1 --spin 0"),
            &greedy);
        EXPECT_TRUE(eventually([&] { return net.router->port("right")["waiting"] > 150; }));
        hoplax(words("send 10.0.2.2:9000 --model constant --interval 10ms --duration 2s --deadline "
                     "200ms --hops 1 --spin 0"),
               &net.a);
        receiver.stop();
        const Ran report = hoplax({"report", scratch.file("log"), "--json"});
        const double on_time =
            report.status != 0
                ? 0
                : number(Json::parse(report.output)["runs"][0]["total"]["received"]) -
                      number(Json::parse(report.output)["runs"][0]["total"]["late"]);
        return 1 - on_time / 200;
    };
    EXPECT_GT(missed_beside_greed(), 0.5);
    ASSERT_TRUE(eventually([&] { return net.router->port("right")["waiting"] == 0; }));
    ASSERT_EQ(net.router->command("set guest police_rate=500kbit min_laxity=50ms").status, 0);
    EXPECT_LT(missed_beside_greed(), 0.02);
}

TEST_F(Applications, AStreamOfExpiringPacketsDisturbsNeitherArpNorForwarding) {
    Testbed net({});
    const std::vector<Bytes> frames(
        100, UdpPacket{.to_mac = net.middle.mac_of("left"), .ttl = 1}.frame());
    const std::jthread stream([&](const std::stop_token& stop) {
        for (int round = 0; round < 20'000 && !stop.stop_requested(); ++round) {
            net.a.send_frames("eth0", frames);
        }
    });
    ASSERT_TRUE(eventually([&] { return net.router->dropped("slow_path_limit") > 1000; }));
    for (int round = 0; round < 10; ++round) {
        net.a.ip("neighbour flush all");
        net.middle.run("ip neighbour flush all");  // which fails if the stream keeps refilling it
        net.router->show("neighbours");            // so that the router has seen the flush
        EXPECT_TRUE(net.a.pings("10.0.2.2"));
    }
}

/// a -- 0 -- 1 -- 3 -- b, and 0 -- 2 -- 3.
struct Diamond {
    Diamond() {
        std::array<std::string, 4> configs;
        for (const auto& [from, to] : {std::pair(0, 1), {0, 2}, {1, 3}, {2, 3}}) {
            join(places[from], fmt::format("w{}", to), places[to], fmt::format("w{}", from));
            for (const auto& [own, other] : {std::pair(from, to), {to, from}}) {
                configs.at(own) +=
                    port_config(fmt::format("to{}", other), fmt::format("af_packet:w{}", other),
                                fmt::format("10.1.{}{}.{}/24", from + 1, to, own + 1)) +
                    "rate = '2Mbit'\nlimit = 100\nbest_effort_share = 0\n";
            }
        }
        for (const auto& [host, node] : {std::pair(&a, 0), {&b, 3}}) {
            join(*host, "eth0", places[node], "wh");
            host->join_ipv4("eth0", node);
            configs.at(node) +=
                port_config("lan", "af_packet:wh", fmt::format("10.0.{}.1/24", node));
        }
        for (std::size_t node = 0; node < 4; ++node) {
            routers.emplace_back(places[node], configs.at(node)).wait_until_ready(2);
            const std::string config = fmt::format(
                "router id 1.1.1.{}; log stderr all; protocol device {{}} protocol kernel {{ ipv4 "
                "{{ export all; }}; merge paths; }}\n"
                "protocol ospf {{ ecmp yes; debug {{ events }}; area 0 {{ interface \"lan\" {{ "
                "stub; }}; interface \"to*\" {{ type ptp; hello 1; dead 4; retransmit 2; }}; }}; "
                "}}\n",
                node + 1);
            const std::string name = fmt::format("bird{}", node);
            birds.emplace_back(Words{"bird", "-f", "-c", scratch.write(name, config), "-s",
                                     scratch.file(name + ".ctl")},
                               &places[node]);
        }
    }

    std::size_t paths() {
        const Json route = routers[0].route("10.0.3.0/24");
        return route.is_null() ? 0 : route["paths"].size();
    }

    Scratch scratch;
    Host a;
    Host b;
    std::array<Host, 4> places;
    std::deque<TestRouter> routers;
    std::deque<Process> birds;
};

TEST_F(Applications, OspfUsesBothPathsHoldsUnderSaturationAndSurvivesALoss) {
    Diamond net;
    ASSERT_TRUE(eventually([&] { return net.paths() == 2 && net.a.pings("10.0.3.2"); }, 60s))
        << net.birds[0].errors();
    hoplax(words("send 10.0.3.2:9 --model constant --flows 64 --interval 50ms --size 1000 "
                 "--deadline 1us --hops 3 --duration 7s --spin 0"),
           &net.a);
    for (const auto* port : {"to1", "to2"}) {
        EXPECT_GT(net.routers[0].port(port)["dropped"], 500) << port << " was saturated";
    }
    for (const Process& bird : net.birds) {
        EXPECT_THAT(bird.errors(), AllOf(HasSubstr("to Full"), Not(HasSubstr("from Full"))));
    }

    net.places[1].ip("link set dev to3 down");
    ASSERT_TRUE(eventually([&] { return net.paths() == 1; }, 30s));
    const auto the_flood_has_drained = [&] {
        return net.routers[0].port("to2")["waiting"] == 0 &&
               net.routers[2].port("to3")["waiting"] == 0;
    };
    ASSERT_TRUE(eventually(the_flood_has_drained));
    Inbox inbox = net.b.listen(9000);
    for (int flow = 0; flow < 32; ++flow) {
        send_datagram(net.a.udp_to("10.0.3.2:9000"), {1});
    }
    EXPECT_EQ(receive(inbox, 32).size(), 32);
}

}  // namespace
}  // namespace hoplax::test
