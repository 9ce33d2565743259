#include <deque>
#include <thread>

#include "control/api/client.hpp"
#include "tests/support/many_routes.hpp"
#include "tests/system/frr.hpp"
#include "tests/system/trials.hpp"

namespace hoplax::test {
namespace {

using RoutingDaemons = SystemTest;

/// The packets that a router has given to Linux to forward.
double slow_packets(TestRouter& router) {
    const Json reasons = router.port("left")["to_linux_by_reason"];
    return number(reasons["unresolved"]) + number(reasons["linux_route"]) +
           number(reasons["no_route"]) + number(reasons["detour"]);
}

/// Two routers between two switches. Under keepalived they share 10.0.1.1 and 10.0.2.1.
struct VrrpPair {
    VrrpPair() {
        switches.ip("link add side1 up type bridge\nlink add side2 up type bridge");
        for (const int side : {1, 2}) {
            const Host& host = side == 1 ? a : b;
            plug(host, "eth0", side);
            host.join_ipv4("eth0", side);
        }
        for (const int node : {0, 1}) {
            plug(places.at(node), "wa", 1);
            plug(places.at(node), "wb", 2);
            routers
                .emplace_back(
                    places.at(node),
                    port_config("left", "af_packet:wa", fmt::format("10.0.1.1{}/24", node)) +
                        port_config("right", "af_packet:wb", fmt::format("10.0.2.1{}/24", node)))
                .wait_until_ready(2);
            const std::string name = fmt::format("keepalived{}", node);
            keepaliveds.emplace_back(
                Words{"keepalived", "-n", "-l", "-G", "-P", "-f",
                      scratch.write(name, instance("left", 1, node) + instance("right", 2, node)),
                      "-p", scratch.file(name + ".pid"), "-r", scratch.file(name + ".vrrp")},
                &places.at(node));
        }
    }

    void plug(const Host& host, const std::string& interface, int side) {
        const std::string socket = fmt::format("socket{}", ++plugged);
        join(host, interface, switches, socket);
        switches.ip(fmt::format("link set dev {} master side{}", socket, side));
    }

    static std::string instance(std::string_view port, int side, int node) {
        return fmt::format(
            "vrrp_instance {0} {{\n version 3\n interface {0}\n use_vmac\n virtual_router_id {1}\n"
            " priority {2}\n advert_int 0.2\n virtual_ipaddress {{\n 10.0.{1}.1/24\n }}\n}}\n",
            port, side, 200 - 100 * node);
    }

    Scratch scratch;
    int plugged = 0;
    Host switches;
    Host a;
    Host b;
    std::array<Host, 2> places;
    std::deque<TestRouter> routers;
    std::deque<Process> keepaliveds;
};

TEST_F(RoutingDaemons, ACallCrossesByKeepalivedsVirtualMacAndThroughAFailover) {
    VrrpPair net;
    const auto holds_addresses = [&](int node) {
        const std::string all = net.places.at(node).run("ip -4 address").output;
        return all.find("10.0.1.1/") != std::string::npos &&
               all.find("10.0.2.1/") != std::string::npos;
    };
    ASSERT_TRUE(eventually([&] {
        return holds_addresses(0) && !holds_addresses(1) && net.a.pings("10.0.2.2");
    })) << net.keepaliveds[0].errors();
    EXPECT_THAT(net.a.run("ip neighbour show 10.0.1.1").output, HasSubstr("00:00:5e:00:01:01"));
    EXPECT_THAT(net.routers[0].port("left")["virtual_macs"], ElementsAre("00:00:5e:00:01:01"));
    const double slow_before = slow_packets(net.routers[0]);
    EXPECT_GE(share_of_call_on_time(net.a, net.b, "10.0.2.2", 2), 0.95);
    EXPECT_EQ(slow_packets(net.routers[0]), slow_before);

    net.routers[0].process().stop(SIGKILL);
    EXPECT_GT(share_of_call_on_time(net.a, net.b, "10.0.2.2", 2), 0.3) << "VRRP takes 0.7 s";
    EXPECT_GE(share_of_call_on_time(net.a, net.b, "10.0.2.2", 2), 0.95);
    EXPECT_LT(slow_packets(net.routers[1]), 10);
}

/// With a session to whoever is on the interface.
std::string unnumbered_bgp(std::string_view interface, int number, std::string_view network) {
    return fmt::format(
        "router bgp 6500{0}\n bgp router-id 0.0.0.{0}\n"
        " no bgp ebgp-requires-policy\n no bgp network import-check\n"
        " neighbor {1} interface remote-as external\n"
        " neighbor {1} timers connect 1\n"
        " address-family ipv4 unicast\n network {2}\n",
        number, interface, network);
}

TEST_F(RoutingDaemons, TheRoutesOfFrrsUnnumberedBgpAreOnTheFastPath) {
    Testbed net({});
    net.router->write_config(port_config("left", "af_packet:wa", "10.0.1.1/24") +
                             "[[port]]\nname = 'right'\ndevice = 'af_packet:wb'");
    ASSERT_EQ(net.router->command("reload").status, 0);
    net.b.ip("address flush dev eth0\naddress add 172.16.0.1/32 dev lo");
    for (const auto& [host, interface] : {std::pair{&net.middle, "right"}, {&net.b, "eth0"}}) {
        host->sysctl(fmt::format("ipv6/conf/{}/accept_dad", interface), 0);
        host->sysctl(fmt::format("ipv6/conf/{}/disable_ipv6", interface), 0);
    }
    const Frr here(net.middle, "bgpd", unnumbered_bgp("right", 1, "10.0.1.0/24"));
    const Frr there(net.b, "bgpd", unnumbered_bgp("eth0", 2, "172.16.0.0/16"));
    ASSERT_TRUE(eventually([&] { return net.a.pings("172.16.0.1"); }, 60s)) << here.log();
    const Json route = net.router->route("172.16.0.0/16");
    EXPECT_EQ(route["action"], "forward");
    EXPECT_THAT(route["paths"][0]["via"].dump(), HasSubstr("fe80::"));
    const double slow_before = slow_packets(*net.router);
    EXPECT_GE(share_of_call_on_time(net.a, net.b, "172.16.0.1", 2), 0.95);
    EXPECT_EQ(slow_packets(*net.router), slow_before);
}

TEST_F(RoutingDaemons, BfdHoldsWhileAMillionRoutesLoadAndAreDumped) {
    constexpr std::uint32_t count = 1'000'000;
    const Scratch scratch;
    Testbed net({.router = "max_routes = 1100000"});
    const auto bird = [&](const Host& host, const std::string& name, std::string_view neighbour) {
        const std::string config = fmt::format(
            "log stderr all; router id {0}; protocol device {{}}\nprotocol bfd {{ debug {{ events "
            "}};"
            " interface \"*\" {{ interval 100 ms; multiplier 3; }}; neighbor {0}; }}",
            neighbour);
        return Process(
            {"bird", "-f", "-c", scratch.write(name, config), "-s", scratch.file(name + ".ctl")},
            &host);
    };
    const Process here = bird(net.middle, "here", "10.0.2.2");
    const Process there = bird(net.b, "there", "10.0.2.1");
    ASSERT_TRUE(comes_to_say(there, "to Up"));
    std::this_thread::sleep_for(2s);  // for the session to reach its rate

    add_routes_in_batches(net.middle, count, ip("10.0.2.2"));
    net.middle.ip("link set right mtu 1400");  // after which all routes are read anew
    const Json last{
        {"command", "show"}, {"what", "routes"}, {"after", route_number(count - 2).text() + "/24"}};
    const auto has_them_all = [&] {
        return Client(net.router->socket()).ask(last)["routes"][0]["to"] ==
               route_number(count - 1).text() + "/24";
    };
    EXPECT_TRUE(eventually([&] { return error_of(has_them_all).empty() && has_them_all(); }, 120s));
    std::this_thread::sleep_for(500ms);
    EXPECT_THAT(there.errors() + here.errors(), Not(HasSubstr("from Up")));
    EXPECT_GT(net.router->port("right")["to_linux_by_reason"]["control"], 30);
}

}  // namespace
}  // namespace hoplax::test
