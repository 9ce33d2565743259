#include <set>
#include <thread>

#include "tests/system/testbed.hpp"

namespace hoplax::test {
namespace {

using Mirror = SystemTest;

std::string many_routes(int count, std::string_view verb = "add") {
    std::string commands;
    for (int i = 0; i < count; ++i) {
        commands += fmt::format("route {} {}/24 via 10.0.2.2\n", verb,
                                Ipv4Address(0x1400'0000 + (i << 8)).text());
    }
    return commands;
}

bool tables_agree(Testbed& net) {
    std::set<std::string> in_linux;
    for (const std::string& line : split_list(net.middle.run("ip -4 route").output, '\n')) {
        if (line.find(" via ") != std::string::npos && line.find("dead") == std::string::npos) {
            in_linux.insert(words(line).front());
        }
    }
    std::set<std::string> in_workers;
    for (const Json& route : net.router->show("routes")) {
        if (route["action"] == "forward") {
            in_workers.insert(route["to"].get<std::string>());
        }
    }
    return in_linux == in_workers;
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

TEST_F(Mirror, ARouteThroughAnotherDeviceIsLeftToLinux) {
    Testbed net({});
    const Host other;
    net.attach(other, "plain", 3);
    net.middle.ip("address add 10.0.3.1/24 dev plain");
    net.middle.sysctl("ipv4/conf/plain/forwarding", 1);
    EXPECT_TRUE(net.a.pings("10.0.3.2"));
    EXPECT_EQ(net.router->route("10.0.3.0/24")["action"], "linux");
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
