#include <linux/rtnetlink.h>

#include <set>
#include <thread>
#include <utility>

#include "control/kernel/netlink.hpp"
#include "tests/support/many_routes.hpp"
#include "tests/system/testbed.hpp"

namespace hoplax::test {
namespace {

using Mirror = SystemTest;

std::string many_routes(int count, std::string_view verb = "add") {
    std::string commands;
    for (int i = 0; i < count; ++i) {
        commands += fmt::format("route {} {}/24 via 10.0.2.2\n", verb, route_number(i).text());
    }
    return commands;
}

/// Whether the mirror lists Linux's routes, and the workers' own table sends a packet for every
/// 97th of `many_routes` where Linux would.
bool tables_agree(Testbed& net) {
    std::set<std::string> in_linux;
    for (const std::string& line : split_list(net.middle.run("ip -4 route").output, '\n')) {
        if (line.find(" via ") != std::string::npos && line.find("dead") == std::string::npos) {
            in_linux.insert(words(line).front());
        }
    }
    std::set<std::string> in_mirror;
    for (const Json& route : net.router->show("routes")) {
        if (route["action"] == "forward") {
            in_mirror.insert(route["to"].get<std::string>());
        }
    }
    const auto without_route = [&] {
        return number(net.router->port("left")["to_linux_by_reason"]["no_route"]) +
               net.router->dropped("slow_path_limit");
    };
    const auto on_fast_path = [&] {
        const Json right = net.router->port("right");
        return number(right["tx_packets"]) - number(right["from_linux"]);
    };
    std::pair expected(on_fast_path(), without_route());
    const MacAddress router = net.middle.mac_of("left");
    for (std::uint32_t i = 0; i < 100'000; i += 97) {
        const Prefix network{route_number(i), 24};
        net.a.send_frames("eth0",
                          {UdpPacket{router, ip("10.0.1.2"), network.address.ipv4()}.frame()});
        ++(in_linux.contains(network.text()) ? expected.first : expected.second);
    }
    return in_linux == in_mirror &&
           eventually([&] { return std::pair(on_fast_path(), without_route()) == expected; }, 3s);
}

/// Whether the workers, and not Linux, carry a ping.
bool pings_on_fast_path(Testbed& net, std::string_view address) {
    const auto slow = [&] {
        const Json left = net.router->port("left");
        return number(left["to_linux"]) - number(left["to_linux_by_reason"]["arp"]);
    };
    const double before = slow();
    return net.a.pings(address) && slow() == before;
}

TEST_F(Mirror, ANextHopThatComesGoesAndChangesItsMacIsReachedEachTime) {
    Testbed net({.right = "[[route]]\nto = '172.16.0.0/16'\nvia = '10.0.2.7'"});
    net.middle.sysctl("ipv4/neigh/right/base_reachable_time_ms", 1000);
    net.middle.sysctl("ipv4/neigh/right/delay_first_probe_time", 1);
    net.middle.sysctl("ipv4/neigh/right/retrans_time_ms", 200);
    net.b.ip("address add 172.16.0.1/32 dev lo");
    EXPECT_FALSE(net.a.pings("172.16.0.1"));
    net.b.ip("address add 10.0.2.7/24 dev eth0");
    EXPECT_TRUE(eventually([&] { return pings_on_fast_path(net, "172.16.0.1"); }));
    // It says nothing of the change: the router has to notice.
    net.b.ip(fmt::format(
        "link set eth0 address 02:00:00:00:00:77\nneighbour replace 10.0.2.1 dev eth0 lladdr {}",
        net.middle.mac_of("right").text()));
    EXPECT_TRUE(eventually([&] { return pings_on_fast_path(net, "172.16.0.1"); }, 60s));
}

TEST_F(Mirror, AStaleNeighbourKeepsForwardingWhileLinuxProbesIt) {
    Testbed net({});
    net.middle.sysctl("ipv4/neigh/right/delay_first_probe_time", 1);
    net.middle.ip(fmt::format("neighbour replace 10.0.2.2 dev right lladdr {} nud stale",
                              net.b.mac_of("eth0").text()));
    EXPECT_TRUE(eventually([&] {
        EXPECT_TRUE(pings_on_fast_path(net, "10.0.2.2"));
        return net.middle.run("ip neighbour show 10.0.2.2").output.find("REACHABLE") !=
               std::string::npos;
    }));
}

TEST_F(Mirror, AgreesAfterAHundredThousandRoutesAnOverrunAndAFlap) {
    Testbed net({.router = "max_routes = 120000"});
    net.b.ip("address add 21.134.159.1/32 dev lo");
    // While the daemon is stopped, its netlink socket is sure to overrun.
    kill(net.router->process().pid(), SIGSTOP);
    net.middle.ip(many_routes(100'000));
    kill(net.router->process().pid(), SIGCONT);
    EXPECT_TRUE(tables_agree(net));
    EXPECT_TRUE(pings_on_fast_path(net, "21.134.159.1"));

    net.middle.ip("link set dev right down\nlink set dev right up");
    EXPECT_TRUE(eventually([&] { return net.a.pings("10.0.2.2"); }));
    EXPECT_TRUE(tables_agree(net));
    EXPECT_FALSE(net.a.pings("21.134.159.1"));
}

TEST_F(Mirror, RoutesBeyondTheTableGoThroughLinuxWithAWarning) {
    Testbed net({.router = "max_routes = 16"});
    net.b.ip("address add 20.0.99.1/32 dev lo");
    net.middle.ip("route add blackhole 20.0.0.0/8\n" + many_routes(100));
    EXPECT_EQ(net.router->route("20.0.99.0/24")["action"], "linux");
    EXPECT_TRUE(net.a.pings("20.0.99.1")) << "the blackhole that covers it must not take it";
    EXPECT_TRUE(net.router->comes_to_warn("raise max_routes"));
    net.middle.ip(many_routes(99, "del"));
    EXPECT_EQ(net.router->route("20.0.99.0/24")["action"], "forward");
    EXPECT_TRUE(pings_on_fast_path(net, "20.0.99.1"));
}

TEST_F(Mirror, NeighboursBeyondTheTableAreReachedThroughLinuxAndTakenForNoScan) {
    Testbed net({.router = "max_routes = 16"});
    std::string lines = "address add 10.64.0.1/16 dev right\n";
    const MacAddress mac = net.b.mac_of("eth0");
    for (std::uint32_t i = 0; i < 1000; ++i) {
        lines += fmt::format("neighbour add {} dev right lladdr {}\n",
                             Ipv4Address(0x0a40'0100 + i).text(), mac.text());
    }
    net.middle.ip(lines);
    net.b.ip("route add local 10.64.0.0/16 dev lo");
    net.router->show("routes");  // which has it take them in
    Inbox inbox = net.b.listen(9000);
    const Descriptor socket = net.a.inside([] { return udp_socket(); });
    std::size_t arrived = 0;
    for (std::uint32_t i = 0; i < 1000; ++i) {
        send_to(socket.get(), {}, {Ipv4Address(0x0a40'0100 + i), 9000});
        std::this_thread::sleep_for(200us);  // within the slow path's rate
        arrived += i % 50 == 49 ? receive(inbox, 50, 1s).size() : 0;
    }
    EXPECT_EQ(arrived, 1000);
}

TEST_F(Mirror, ARouteThroughAnotherDeviceIsLeftToLinux) {
    Testbed net({});
    const Host other;
    net.attach(other, "plain", 3);
    net.middle.ip("address add 10.0.3.1/24 dev plain");
    net.middle.sysctl("ipv4/conf/plain/forwarding", 1);
    EXPECT_TRUE(net.a.pings("10.0.3.2"));
    net.middle.ip("route add unreachable 30.0.0.0/8");
    EXPECT_EQ(net.router->route("10.0.3.0/24")["action"], "linux");
    EXPECT_THAT(net.router->command("show routes").output,
                AllOf(HasSubstr("a device that is no port"), HasSubstr("it rejects")));
}

TEST_F(Mirror, ARouteByAnIpv6NeighbourIsOnTheFastPath) {
    Testbed net({});
    net.middle.sysctl("ipv6/conf/right/disable_ipv6", 0);
    net.b.sysctl("ipv6/conf/eth0/disable_ipv6", 0);
    net.b.ip("address add fe80::b/64 dev eth0 nodad\naddress add 172.16.0.1/32 dev lo");
    net.middle.ip(
        "address add fe80::1/64 dev right nodad\nroute add 172.16.0.0/16 via inet6 fe80::b dev "
        "right");
    EXPECT_TRUE(eventually([&] { return pings_on_fast_path(net, "172.16.0.1"); }, 5s));
    EXPECT_EQ(net.router->route("172.16.0.0/16")["paths"][0]["via"], "fe80::b");
    EXPECT_THAT(net.router->command("show neighbours").output, HasSubstr("fe80::b"));
}

TEST_F(Mirror, ARouteWithItsOwnMtuIsOnTheFastPathAndKeepsToIt) {
    Testbed net({});
    net.b.ip("address add 172.16.0.1/32 dev lo");
    net.middle.ip(
        "route add 172.16.0.0/16 mtu 1000 nexthop via 10.0.2.2 nexthop via 10.0.2.2 weight 2\n"
        "route add 10.0.2.0/25 dev right mtu 900");
    for (const auto& [host, mtu] : {std::pair{"172.16.0.1", 1000}, {"10.0.2.2", 900}}) {
        EXPECT_TRUE(eventually([&, host = host] { return pings_on_fast_path(net, host); }, 5s));
        EXPECT_EQ(net.a.run(fmt::format("ping -c 1 -W 1 -M do -s {} {}", mtu - 28, host)).status,
                  0);
        EXPECT_THAT(net.a.run(fmt::format("ping -c 1 -W 1 -M do -s {} {}", mtu - 27, host)).output,
                    HasSubstr(fmt::format("mtu = {}", mtu)));
    }
}

TEST_F(Mirror, NextHopObjectsAreFollowedWithoutCompatModeOrADump) {
    Testbed net({.router = "metrics = 9464"});
    net.middle.sysctl("ipv4/nexthop_compat_mode", 0);
    net.b.ip("address add 172.16.0.1/32 dev lo");
    const auto dumps = [&] {
        const std::string all =
            net.middle.run("curl -sf --noproxy * http://127.0.0.1:9464/metrics").output;
        return split_list(all.substr(all.rfind("hoplax_route_dumps_total")), '\n').front();
    };
    const auto paths = [&] { return net.router->route("172.16.0.0/16")["paths"]; };
    net.middle.ip(
        "nexthop add id 1 via 10.0.1.2 dev left\nnexthop add id 2 via 10.0.1.9 dev left\n"
        "nexthop add id 3 group 1,3/2\nroute add 172.16.0.0/16 nhid 3\nroute add 20.0.0.0/8 nhid "
        "2");
    ASSERT_EQ(paths().size(), 2);
    EXPECT_EQ(paths()[0]["weight"], 3);
    const std::string before = dumps();
    net.middle.ip("nexthop replace id 1 via 10.0.2.2 dev right\nnexthop del id 2");
    EXPECT_EQ(paths().size(), 1);
    EXPECT_TRUE(net.router->route("20.0.0.0/8").is_null());
    EXPECT_TRUE(pings_on_fast_path(net, "172.16.0.1"));
    EXPECT_EQ(dumps(), before);

    net.middle.ip("nexthop replace id 1 blackhole");
    EXPECT_EQ(net.router->route("172.16.0.0/16")["action"], "blackhole");
    net.middle.ip("nexthop replace id 1 via 10.0.2.2 dev right");
    EXPECT_EQ(net.router->route("172.16.0.0/16")["action"], "forward");
    net.middle.ip("nexthop del id 1");
    EXPECT_TRUE(net.router->route("172.16.0.0/16").is_null());
}

TEST_F(Mirror, ADumpThatAChangeInterruptsIsRepeated) {
    const Host host;
    std::string addresses;
    for (int i = 0; i < 3000; ++i) {  // more than one read takes
        addresses += fmt::format("address add 20.0.{}.{}/32 dev lo\n", i / 250, i % 250);
    }
    host.ip(addresses);
    Netlink netlink = host.inside([] { return Netlink(); });
    bool is_changed = false;
    const auto parse = [&](const nlmsghdr& /*message*/) {
        if (!std::exchange(is_changed, true)) {
            host.ip("address del 20.0.0.0/32 dev lo\naddress del 20.0.0.1/32 dev lo");
        }
        return std::optional(1);
    };
    const ifaddrmsg wanted{.ifa_family = AF_INET};
    EXPECT_EQ(netlink.list({RTM_GETADDR, NLM_F_DUMP, wanted}, "addresses", parse).size(), 2999);
}

TEST_F(Mirror, MetricsBlackholesAndNextHopObjectsMeanWhatTheyDoInLinux) {
    Testbed net({});
    net.b.ip("address add 172.16.0.1/32 dev lo");
    net.middle.ip(
        "nexthop add id 5 via 10.0.2.2 dev right\nroute add 172.16.0.0/16 nhid 5 metric 20\nroute "
        "add blackhole 172.16.0.0/16 metric 10");
    EXPECT_EQ(net.router->route("172.16.0.0/16")["action"], "blackhole");
    EXPECT_FALSE(net.a.pings("172.16.0.1"));
    EXPECT_EQ(net.router->dropped("blackhole"), 1);
    net.middle.ip("route del 172.16.0.0/16 metric 10");
    EXPECT_EQ(net.router->route("172.16.0.0/16")["metric"], 20);
    EXPECT_TRUE(pings_on_fast_path(net, "172.16.0.1"));
    net.middle.ip("nexthop replace id 5 via 10.0.1.2 dev left");
    EXPECT_EQ(net.router->route("172.16.0.0/16")["paths"][0]["port"], "left");
    net.middle.ip("nexthop del id 5");
    EXPECT_TRUE(net.router->route("172.16.0.0/16").is_null());
}

TEST_F(Mirror, AConfiguredRouteReturnsAfterAFlapAndReplacesNoOther) {
    Testbed net({.right = "[[route]]\nto = 'default'\nvia = '10.0.2.2'"});
    const auto flap = [&](const std::string& meanwhile) {
        net.middle.ip("link set dev right down\n" + meanwhile);
        ASSERT_TRUE(eventually([&] { return net.router->port("right")["state"] == "down"; }));
        net.middle.ip("link set dev right up");
        ASSERT_TRUE(eventually([&] { return net.a.pings("10.0.2.2"); }));
    };
    flap("");
    EXPECT_EQ(net.router->route("0.0.0.0/0")["paths"][0]["via"], "10.0.2.2");
    flap("route add default via 10.0.1.2");
    EXPECT_EQ(net.router->route("0.0.0.0/0")["paths"][0]["via"], "10.0.1.2");
}

}  // namespace
}  // namespace hoplax::test
