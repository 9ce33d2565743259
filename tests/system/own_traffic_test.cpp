// The router's own packets, while hosts do their worst.

#include "os/udp.hpp"
#include "tests/system/frr.hpp"

namespace hoplax::test {
namespace {

/// `right` is a full link of 10 Mbit/s, with a /12 and a /64 that are nearly empty.
struct OwnTraffic : SystemTest, testing::WithParamInterface<Family> {
    static Testbed::Plan plan() {
        return {.right = "rate = '10Mbit'\nmtu = 9000\n", .with_ipv6 = true};
    }

    static std::jthread flood(const Testbed& net) {
        const auto socket = std::make_shared<Descriptor>(net.a.udp_to("10.0.2.2:9"));
        return steadily(2000, [socket] { send_datagram(*socket, Bytes(1400)); });
    }

    static IpAddress unused(std::uint32_t number) {
        Ipv6Address address = ip6("fd00:2::1:0:0");
        store_be32(&address.bytes[12], number);
        return GetParam() == Family::ipv6 ? IpAddress(address) : Ipv4Address(0x0a40'0100 + number);
    }

    static std::jthread scan(const Testbed& net) {
        net.middle.ip("address add 10.64.0.1/12 dev right");
        const auto socket =
            std::make_shared<Descriptor>(net.a.inside([] { return udp_socket(GetParam()); }));
        return steadily(5000, [socket, next = 1U]() mutable {
            send_to(socket->get(), {}, {unused(next++), 9});
        });
    }
};

TEST_P(OwnTraffic, BfdOspfAndIsIsHoldOnAFullPortWhileAHostScans) {
    const Scratch scratch;
    Testbed net(plan());
    net.b.ip("link set eth0 mtu 9000");
    const auto bird = [&](const Host& host, const std::string& interface, int other) {
        const std::string config = fmt::format(
            "log stderr all; router id 0.0.0.{1}; protocol device {{}}\n"
            "protocol bfd {{ debug {{ events }}; interface \"*\" {{ interval 100 ms; multiplier 3; "
            "}};"
            " neighbor 10.0.2.{1}; neighbor fd00:2::{1}; }}\n"
            "protocol ospf {{ debug {{ events }}; ipv4 {{ import none; }}; area 0 {{ interface "
            "\"{0}\""
            " 10.0.2.0/24 {{ type ptp; hello 1; dead 3; }}; }}; }}",
            interface, other);
        return Process({"bird", "-f", "-c", scratch.write(interface, config), "-s",
                        scratch.file(interface + ".ctl")},
                       &host);
    };
    const auto isis = [](std::string_view interface, int number) {
        return fmt::format(
            "router isis 1\n net 49.0001.0000.0000.000{1}.00\n is-type level-2-only\n "
            "log-adjacency-changes\n"
            "interface {0}\n ip router isis 1\n isis hello-interval 1\n isis hello-multiplier 3\n",
            interface, number);
    };
    const Process here = bird(net.middle, "right", 2);
    const Process there = bird(net.b, "eth0", 1);
    const Frr isis_here(net.middle, "isisd", isis("right", 1));
    const Frr isis_there(net.b, "isisd", isis("eth0", 2));
    ASSERT_TRUE(comes_to_say(there, "to Up"));
    ASSERT_TRUE(comes_to_say(there, "to Full"));
    ASSERT_TRUE(eventually([&] { return isis_there.log().find("to Up") != std::string::npos; }))
        << isis_there.log();
    std::this_thread::sleep_for(2s);  // for the BFD sessions to reach their rate

    const std::jthread flooding = flood(net);
    const std::jthread scanning = scan(net);
    std::this_thread::sleep_for(8s);
    EXPECT_THAT(here.errors() + there.errors(),
                AllOf(HasSubstr("fd00:2::1 changed"), Not(HasSubstr("from Up")),
                      Not(HasSubstr("from Full"))));
    EXPECT_THAT(isis_here.log() + isis_there.log(), Not(HasSubstr("from Up")));
    EXPECT_GT(net.router->dropped("codel") + net.router->dropped("queue_full"), 1000)
        << "the port was full";
    EXPECT_GT(net.router->dropped("slow_path_limit"), 10'000) << "the scan went on";
}

TEST_P(OwnTraffic, BfdLeavesAtOnceAndANewHostIsFoundWhileAHostScans) {
    Testbed net(plan());
    Inbox inbox = net.b.listen(3784);
    const Descriptor bfd = net.middle.udp_to("10.0.2.2:3784");
    const std::jthread flooding = flood(net);
    const std::jthread scanning = scan(net);
    std::this_thread::sleep_for(2s);
    std::array<WallTime, 90> sent;
    for (std::size_t i = 0; i < sent.size(); ++i) {
        sent[i] = wall_now();
        send_datagram(bfd, Bytes(24, i));
        std::this_thread::sleep_for(30ms);
    }
    const std::vector<Received> arrived = receive(inbox, sent.size());
    const auto is_prompt = [&](const Received& got) {
        return got.time < sent.at(got.head.at(0)) + 50ms;
    };
    EXPECT_GE(arrived.size(), 85);
    EXPECT_GE(std::ranges::count_if(arrived, is_prompt), 60) << "a stall may hold up the rest";

    const std::string host = unused(0).text();
    net.b.ip(fmt::format("address add {}/{} dev eth0", host,
                         GetParam() == Family::ipv6 ? "64 nodad" : "12"));
    const Descriptor to_newcomer = net.a.udp_to(Endpoint{unused(0), 9000}.text());
    const auto is_found = [&] {
        send_datagram(to_newcomer, {1});
        return net.middle.run("ip neighbour show " + host).output.find("lladdr") !=
               std::string::npos;
    };
    EXPECT_TRUE(eventually(is_found, 2s));
}

INSTANTIATE_TEST_SUITE_P(In, OwnTraffic, testing::ValuesIn(families),
                         [](const auto& test) { return std::string(name_of(test.param)); });

using BusyWorker = SystemTest;

TEST_F(BusyWorker, WakesTheTwinsThreadForAPacketThatIsLeftToLinux) {
    Testbed net({.right = "[[port]]\nname = 'endless'\ndevice = 'net_null0'"});
    std::vector<double> delays;
    Inbox inbox = net.middle.listen(9000);
    const Descriptor socket = net.a.udp_to("10.0.1.1:9000");
    for (int i = 0; i < 41; ++i) {
        std::this_thread::sleep_for(37ms);
        const WallTime sent = wall_now();
        send_datagram(socket, {1});
        delays.push_back(in_seconds(receive(inbox, 1).at(0).time - sent));
    }
    std::ranges::sort(delays);
    EXPECT_LT(delays[10], 0.001) << "a quarter, as a stall may hold up any of the rest";
}

}  // namespace
}  // namespace hoplax::test
