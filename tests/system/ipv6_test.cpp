#include <deque>

#include "control/kernel/sysctl.hpp"
#include "tests/system/testbed.hpp"
#include "tests/system/trials.hpp"
#include "tools/source/random.hpp"

namespace hoplax::test {
namespace {

struct RealIpv6 : SystemTest {
    /// How many of twenty datagrams cross, each from a port of its own.
    static std::size_t crossing_to(Testbed& net, std::string_view address,
                                   std::uint16_t port = 9000) {
        Inbox inbox = net.b.listen(port);
        for (int i = 0; i < 20; ++i) {
            send_datagram(net.a.udp_to(fmt::format("[{}]:{}", address, port)), {1});
        }
        return receive(inbox, 20, 300ms).size();
    }

    static bool crosses_fast(Testbed& net, std::string_view address) {
        const double before = net.router->slow_packets();
        return crossing_to(net, address) == 20 && net.router->slow_packets() == before;
    }

    static int setting(const Host& host, const std::string& name) {
        return host.inside([&] { return kernel::read_sysctl("ipv6/conf/" + name); }).value();
    }
};

TEST_F(RealIpv6, CarriesTcpAndUdpWithTheHostsDefaultOffloads) {
    for (const auto* driver : {"af_packet", "af_xdp"}) {
        Testbed net({.driver = driver, .with_ipv6 = true});
        const double before = net.router->slow_packets();
        EXPECT_EQ(tcp_transfer(net.a, net.b, "[fd00:2::2]:5001", 5'000'000), 5'000'000);
        Inbox inbox = net.b.listen(9000);
        for (const std::size_t size : {1, 1436, 1437, 3000}) {
            ASSERT_TRUE(
                send_datagram(net.a.udp_to("[fd00:2::2]:9000"), Bytes(size, 7), option_in(1s, 1)));
            const Received got = receive(inbox, 1).at(0);
            EXPECT_EQ(std::tuple(got.size, got.ttl, got.option.value().hops.count()),
                      std::tuple(size, 63, 0));
        }
        EXPECT_LT(net.router->slow_packets() - before, 3) << driver;
        EXPECT_TRUE(net.router->accounts_for_every_packet());
    }
}

TEST_F(RealIpv6, IsForwardedOnlyWhileLinuxWould) {
    Testbed net({});
    for (const int side : {1, 2}) {
        const std::string twin = side == 1 ? "left" : "right";
        (side == 1 ? net.a : net.b).join_ipv6("eth0", side);
        net.middle.enable_ipv6(twin);
        net.middle.ip(fmt::format("address add fd00:{}::1/64 dev {} nodad", side, twin));
    }
    ASSERT_TRUE(eventually([&] { return net.a.pings("fd00:1::1") && net.b.pings("fd00:2::1"); }));
    EXPECT_EQ(crossing_to(net, "fd00:2::2"), 0) << "as before an upgrade";
    EXPECT_EQ(net.router->port("left")["forwards_ipv6"], false);
    for (const int on : {1, 0, 1}) {
        net.middle.sysctl("ipv6/conf/all/forwarding", on);
        std::this_thread::sleep_for(1s);
        EXPECT_TRUE(on == 1 ? eventually([&] { return crosses_fast(net, "fd00:2::2"); })
                            : crossing_to(net, "fd00:2::2") == 0);
    }
    net.middle.sysctl("ipv6/conf/left/disable_ipv6", 1);
    std::this_thread::sleep_for(1s);
    EXPECT_EQ(crossing_to(net, "fd00:2::2"), 0);
}

TEST_F(RealIpv6, IsTurnedOnByAnAddressAndLinuxIsLeftAsItWasFound) {
    const Host host;
    host.ip("link add wire type veth peer name managed");
    TestRouter router(host, port_config("left", "af_packet:wire", "fd00:1::1/64"));
    router.wait_until_ready();
    EXPECT_EQ(setting(host, "all/forwarding"), 1);
    EXPECT_EQ(setting(host, "managed/accept_ra"), 2) << "so that it keeps its default route";
    router.write_config("ipv6_forwarding = false" +
                        port_config("left", "af_packet:wire", "fd00:1::1/64"));
    EXPECT_EQ(router.command("reload").status, 0);
    EXPECT_EQ(setting(host, "all/forwarding"), 0);
    router.write_config("ipv6_forwarding = true" +
                        port_config("left", "af_packet:wire", "10.0.1.1/24"));
    EXPECT_EQ(router.command("reload").status, 0);
    EXPECT_EQ(setting(host, "all/forwarding"), 1);
    router.process().stop();
    EXPECT_EQ(setting(host, "all/forwarding"), 0);
    EXPECT_EQ(setting(host, "managed/accept_ra"), 1);
}

TEST_F(RealIpv6, AReloadThatLinuxRefusesChangesNothing) {
    const Host host;
    host.ip("link add wire type veth peer name managed");
    const std::string port = port_config("left", "af_packet:wire", "10.0.1.1/24");
    TestRouter router(
        host, port,
        {"unshare", "--mount", "sh", "-c", R"(mount -o bind,ro "$0" "$0" && exec "$@")",
         "/proc/sys/net/ipv6/conf/all/forwarding"});
    router.wait_until_ready();
    router.write_config("ipv6_forwarding = true" + port + "policy = 'fifo'\n");
    EXPECT_THAT(router.command("reload").errors, HasSubstr("net.ipv6.conf.all.forwarding"));
    EXPECT_EQ(router.show("queues")[0]["policy"], "hl");
    EXPECT_EQ(setting(host, "managed/accept_ra"), 1);
}

TEST_F(RealIpv6, MeetsLinuxsRulesWhichLeaveTheOtherFamilyAlone) {
    Testbed net({.with_ipv6 = true});
    for (const auto& [add, remove] : std::vector<std::pair<std::string, std::string>>{
             {"nft 'add table ip6 fw; add chain ip6 fw c { type filter hook forward priority 0; }; "
              "add rule ip6 fw c udp dport 9000 drop'",
              "nft flush ruleset"},
             {"ip6tables-legacy -A FORWARD -p udp --dport 9000 -j DROP", "ip6tables-legacy -F"},
             {"ip -6 rule add ipproto udp dport 9000 blackhole", "ip -6 rule del blackhole"}}) {
        SCOPED_TRACE(add);
        run_command({"sh", "-ec", add}, &net.middle);
        std::this_thread::sleep_for(1s);
        EXPECT_EQ(crossing_to(net, "fd00:2::2", 9000), 0);
        EXPECT_EQ(crossing_to(net, "fd00:2::2", 9001), 20);
        EXPECT_EQ(net.router->route("fd00:2::/64")["action"], "linux");
        EXPECT_EQ(net.router->route("10.0.2.0/24")["action"], "connected");
        run_command({"sh", "-ec", remove}, &net.middle);
        EXPECT_TRUE(eventually([&] { return crosses_fast(net, "fd00:2::2"); }));
    }
}

TEST_F(RealIpv6, IsMarkedOnlyByARuleThatSaysSoWithTheHopsThatAreFound) {
    const auto rule = [](int port, std::string_view keys) {
        return fmt::format("[[mark]]\nport = 'left'\nfilter = 'udp port {}'\ndeadline = '1s'\n{}\n",
                           port, keys);
    };
    Testbed net({.router = "ipv6_option = 0x3d",
                 .right = rule(9000, "") + rule(9001, "ipv6 = true") + "[hops]\ndefault = 7",
                 .with_ipv6 = true});
    const auto option_at = [&](std::uint16_t port) {
        Inbox inbox = net.b.listen(port);
        inbox.expect_ipv6_option(0x3d);
        send_datagram(net.a.udp_to(fmt::format("[fd00:2::2]:{}", port)), {1});
        return receive(inbox, 1).at(0).option;
    };
    EXPECT_FALSE(option_at(9000));
    EXPECT_EQ(option_at(9001).value().hops, Hops(7));
    EXPECT_TRUE(eventually([&] { return option_at(9001).value().hops == Hops(0); }));
}

TEST_F(RealIpv6, TakesStaticRoutesLinkLocalGatewaysAndEachOfSeveralPaths) {
    Testbed net(
        {.right = "[[route]]\nto = 'default'\nvia = 'fe80::b'\nport = 'right'", .with_ipv6 = true});
    net.b.ip("address add fe80::b/64 dev eth0 nodad\naddress add 2001:db8::1/128 dev lo");
    EXPECT_TRUE(eventually([&] { return crosses_fast(net, "2001:db8::1"); }));
    net.middle.ip(
        "neighbour add fd00:2::99 dev right lladdr 02:00:00:00:00:99\n"
        "route add 2001:db8::/32 via fd00:2::2\nroute append 2001:db8::/32 via fd00:2::99");
    EXPECT_EQ(net.router->route("2001:db8::/32")["paths"].size(), 2);
    EXPECT_THAT(crossing_to(net, "2001:db8::1") + crossing_to(net, "2001:db8::1"),
                AllOf(testing::Gt(3), testing::Lt(37)));
    net.middle.ip("route del 2001:db8::/32 via fd00:2::99");
    EXPECT_TRUE(eventually([&] { return crosses_fast(net, "2001:db8::1"); }));
    net.middle.ip("route append 2001:db8::/32 dev left");
    EXPECT_THAT(net.router->route("2001:db8::/32")["reason"], HasSubstr("of the same metric"));
    net.middle.ip(
        "route del 2001:db8::/32 dev left\nroute add 2001:db8::/32 from fd00:1::/64 via "
        "fd00:2::99");
    EXPECT_THAT(net.router->route("2001:db8::/32")["reason"], HasSubstr("source"));
    EXPECT_EQ(crossing_to(net, "2001:db8::1"), 0);

    net.middle.ip("link set right down\nlink set right up");
    EXPECT_TRUE(eventually([&] { return crosses_fast(net, "2001:db8::1"); }));
}

TEST_F(RealIpv6, NotificationsOfRoutesGiveWhatADumpDoes) {
    Testbed net({.with_ipv6 = true});
    const auto routes = [&] {
        Json all = net.router->show("routes");
        for (Json& route : all) {
            std::ranges::sort(route["paths"].get_ref<Json::array_t&>(), {},
                              [](const Json& path) { return path.dump(); });
        }
        return all;
    };
    Random random(6);
    const auto gateway = [&] { return fmt::format("via fd00:2::{}", 2 + random.below(4)); };
    for (int round = 0; round < 8 && !HasFailure(); ++round) {
        std::string commands;
        for (int i = 0; i < 60; ++i) {
            const std::array<std::string, 5> ways{
                gateway(), gateway(), gateway(), "dev right",
                fmt::format("nexthop {} nexthop {} weight 3", gateway(), gateway())};
            // Linux's dump leaves out a route that lies between siblings, so those get no rival.
            const std::string& way = ways.at(random.below(ways.size()));
            commands +=
                fmt::format("route {} 2001:db8:{}::/48 metric {} {}\n",
                            std::array{"add", "append", "replace", "del"}[random.below(4)],
                            random.below(8), way == "dev right" ? 2 : 1 + 2 * random.below(2), way);
        }
        run(words("ip -6 -force -batch -"), &net.middle, commands);
        const Json as_notified = routes();
        net.middle.ip(
            fmt::format("link add other{} type veth", round));  // which has it read all anew
        EXPECT_EQ(Json::diff(as_notified, routes()), Json::array()) << commands;
    }
}

/// a -- 0 -- 1 -- 2 -- 3 -- b, under OSPFv3. The links between the routers have only link-local
/// addresses, and router 2 is plain Linux. The link behind that has an MTU of 1400.
struct Ospf3Chain {
    Ospf3Chain() {
        join(a, "eth0", places[0], "w_left");
        join(places[3], "w_right", b, "eth0");
        a.join_ipv6("eth0", 1);
        b.join_ipv6("eth0", 2);
        for (std::size_t node = 0; node < 4; ++node) {
            places.at(node).sysctl("ipv6/conf/default/accept_dad", 0);
            places.at(node).sysctl("ipv6/conf/default/disable_ipv6", 0);
            places.at(node).enable_ipv6("lo");
            places.at(node).ip(fmt::format("address add fd00:f::{}/128 dev lo", node + 1));
        }
        join(places[0], "w_right", places[1], "w_left");
        join(places[1], "w_right", places[2], "left");
        join(places[2], "right", places[3], "w_left");
        places[2].sysctl("ipv6/conf/all/forwarding", 1);
        places[2].ip("link set right mtu 1400");
        const auto port = [](std::string_view name, std::string_view keys) {
            return fmt::format("\n[[port]]\nname = '{0}'\ndevice = 'af_packet:w_{0}'\n{1}\n", name,
                               keys);
        };
        routers.emplace_back(places[0],
                             port("left", "addresses = ['fd00:1::1/64']") + port("right", ""));
        routers.emplace_back(places[1],
                             "ipv6_forwarding = true" + port("left", "") + port("right", ""));
        routers.emplace_back(
            places[3], port("left", "mtu = 1400") + port("right", "addresses = ['fd00:2::1/64']"));
        for (TestRouter& router : routers) {
            router.wait_until_ready(2);
        }
        for (std::size_t node = 0; node < 4; ++node) {
            const std::string config = fmt::format(
                "router id 1.1.1.{}; log stderr all; protocol device {{}} protocol kernel {{ ipv6 "
                "{{ export all; }}; }}\n"
                "protocol ospf v3 {{ area 0 {{ interface \"left\", \"right\" {{ type ptp; hello 1; "
                "dead 4; retransmit 2; }}; }}; }}\n",
                node + 1);
            const std::string name = fmt::format("bird{}", node);
            birds.emplace_back(Words{"bird", "-f", "-c", scratch.write(name, config), "-s",
                                     scratch.file(name + ".ctl")},
                               &places.at(node));
        }
    }

    Scratch scratch;
    Host a;
    Host b;
    std::array<Host, 4> places;
    std::deque<TestRouter> routers;
    std::deque<Process> birds;
};

TEST_F(RealIpv6, LinuxsOwnToolsWorkThroughThreeRoutersAndAPlainOneUnderOspfv3) {
    Ospf3Chain net;
    ASSERT_TRUE(eventually([&] { return net.a.pings("fd00:2::2"); }, 40s)) << net.birds[0].errors();
    EXPECT_THAT(net.routers[1].route("fd00:2::/64")["paths"][0]["via"],
                testing::StartsWith("fe80::"));
    expect_every_ping_answered(net.a, "fd00:2::2");
    EXPECT_THAT(net.a.run("traceroute -6 -n -q 1 -N 1 fd00:2::2").output,
                AllOf(HasSubstr(" 1  fd00:1::1"), HasSubstr(" 2  fd00:f::2"),
                      HasSubstr(" 3  fd00:f::3"), HasSubstr(" 5  fd00:2::2")));

    const double before = net.routers[1].slow_packets();
    EXPECT_EQ(tcp_transfer(net.a, net.b, "[fd00:2::2]:5001", 5'000'000), 5'000'000);
    EXPECT_THAT(net.a.run("ip -6 route get fd00:2::2").output, HasSubstr("mtu 1400"));
    Inbox inbox = net.b.listen(9000);
    send_datagram(net.a.udp_to("[fd00:2::2]:9000"), {1}, option_in(1s, 4));
    EXPECT_EQ(receive(inbox, 1).at(0).option.value().hops, Hops(1));
    EXPECT_LT(net.routers[1].slow_packets() - before, 3);
    EXPECT_GT(net.routers[1].port("left")["to_linux_by_reason"]["control"], 2) << "OSPF's";
    EXPECT_THAT(net.b.run("ping -n -c 1 -M do -s 1400 fd00:1::2").output,
                HasSubstr("Packet too big: mtu=1400"));
}

}  // namespace
}  // namespace hoplax::test
