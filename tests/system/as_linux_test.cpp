// Cases in which a fast path could easily differ from Linux, on the real daemon.

#include "tests/support/many_routes.hpp"
#include "tests/support/wiretap.hpp"
#include "tests/system/testbed.hpp"

namespace hoplax::test {
namespace {

struct AsLinux : SystemTest {
    static bool crosses_on_fast_path(Testbed& net, std::string_view address) {
        return eventually(
            [&] {
                const double before = net.router->slow_packets();
                return net.a.pings(address) && net.router->slow_packets() == before;
            },
            3s);
    }

    /// Needs `metrics = 9464`.
    static std::string dumps(Testbed& net) {
        const std::string all =
            net.middle.run("curl -sf --noproxy * http://127.0.0.1:9464/metrics").output;
        return split_list(all.substr(all.rfind("hoplax_route_dumps_total")), '\n').front();
    }
};

TEST_F(AsLinux, NoIpv6RouteIsLostWhenADumpMeetsOtherChanges) {
    Testbed net({.with_ipv6 = true});
    std::string stable;
    std::string changes;
    for (int i = 0; i < 5000; ++i) {
        stable += fmt::format("route add 2001:db8:{:x}::/48 via fd00:2::2\n", i);
    }
    for (int i = 0; i < 600; ++i) {
        changes += fmt::format("route {} 2001:1:{:x}::/48 via fd00:1::2\n", i < 300 ? "add" : "del",
                               i % 300);
    }
    net.middle.ip(stable);
    const auto stable_routes = [&] {
        return std::ranges::count_if(net.router->show("routes"), [](const Json& route) {
            return route["to"].get<std::string>().starts_with("2001:db8") &&
                   route["action"] == "forward";
        });
    };
    const std::jthread changing([&](const std::stop_token& stop) {
        while (!stop.stop_requested()) {
            net.middle.ip(changes + changes + changes + changes);
        }
    });
    for (int round = 1; round <= 5; ++round) {
        net.middle.ip(
            fmt::format("address add 192.0.2.{0}/32 dev lo\nlink set right mtu 14{0}0", round));
        EXPECT_EQ(stable_routes(), 5000);
    }
    net.router->process().stop(SIGKILL);
    net.router->restart();
    net.router->wait_until_ready(2);
    EXPECT_TRUE(eventually([&] { return stable_routes() == 5000; })) << "nor at the start";
}

TEST_F(AsLinux, Ipv6RoutesGoWhenTheyAreDeletedOneByOneOrExpire) {
    Testbed net({.with_ipv6 = true});
    for (const char* verb : {"append", "del"}) {
        net.middle.ip(
            fmt::format("route {0} 2001:db8::/32 via fd00:2::2 proto ra\nroute {0} 2001:db8::/32 "
                        "via fd00:2::3 proto ra",
                        verb));
    }
    EXPECT_TRUE(net.router->route("2001:db8::/32").is_null());

    net.b.ip("address add 2001:db8::1/128 dev lo");
    net.middle.ip("route add 2001:db8::/32 via fd00:2::2 expires 3");
    EXPECT_TRUE(crosses_on_fast_path(net, "2001:db8::1"));
    EXPECT_TRUE(eventually([&] { return !net.a.pings("2001:db8::1"); }, 8s));
}

TEST_F(AsLinux, TheBackupsOfADeadIpv6RouteGoByPreferenceBeforeMetric) {
    Testbed net({.with_ipv6 = true});
    net.b.ip("address add 2001:db8::1/128 dev lo");
    net.middle.ip("link add unplugged up type veth peer name plug");
    net.middle.sysctl("ipv6/conf/unplugged/disable_ipv6", 0);
    net.middle.sysctl("ipv6/conf/unplugged/ignore_routes_with_linkdown", 1);
    net.middle.ip(
        "route add 2001:db8::/32 dev unplugged metric 1\n"
        "route add 2001:db8::/32 via fd00:2::2 metric 3\n"
        "route add 2001:db8::/32 via fd00:2::4 metric 4");
    EXPECT_TRUE(crosses_on_fast_path(net, "2001:db8::1"));

    net.middle.ip("route add 2001:db8::/32 via fd00:2::3 metric 2 pref low");
    EXPECT_THAT(net.router->route("2001:db8::/32").dump(), HasSubstr("among backups"));
    EXPECT_TRUE(eventually([&] { return net.a.pings("2001:db8::1"); }, 3s));
}

TEST_F(AsLinux, TheTableDefaultServesWhatTheMainTableDoesNot) {
    Testbed net({});
    net.b.ip("address add 172.16.0.1/32 dev lo\naddress add 240.0.0.1/32 dev lo");
    net.middle.ip(
        "route add default via 10.0.2.2 table default\nroute add 172.16.0.0/24 via 10.0.2.2 table "
        "default");
    EXPECT_TRUE(crosses_on_fast_path(net, "172.16.0.1"));
    EXPECT_TRUE(crosses_on_fast_path(net, "240.0.0.1"));
    net.middle.ip("route add blackhole 172.0.0.0/8");
    EXPECT_EQ(net.router->route("172.0.0.0/8")["action"], "blackhole");
    EXPECT_FALSE(net.a.pings("172.16.0.1")) << "though its route is the longer match";
}

TEST_F(AsLinux, OtherFlowsStayWhenAResilientGroupLosesAMember) {
    Testbed net({});
    std::string lines;
    for (int id = 1; id <= 5; ++id) {
        lines += fmt::format(
            "neighbour add 10.0.2.1{0} dev right lladdr 02:00:00:00:00:0{0}\n"
            "nexthop add id {0} via 10.0.2.1{0} dev right\n",
            id);
    }
    net.middle.ip(lines +
                  "nexthop add id 9 group 1/2/3/4/5 type resilient buckets 64\nroute add "
                  "172.16.0.0/16 nhid 9");
    Wiretap tap(net.b, "eth0");
    const MacAddress router = net.middle.mac_of("left");
    const auto members_by_port = [&] {
        net.router->show("routes");  // which has it take in the change
        std::map<int, int> members;
        for (std::uint16_t port = 1; port <= 400; ++port) {
            net.a.send_frames(
                "eth0",
                {UdpPacket{.to_mac = router, .to = ip("172.16.0.1"), .to_port = port}.frame()});
            for (const Bytes& frame : port % 50 == 0 ? tap.take(100ms) : std::vector<Bytes>()) {
                if (frame.size() == UdpPacket().frame().size()) {
                    members[load_be16(&frame[36])] = frame[5];
                }
            }
        }
        return members;
    };
    auto before = members_by_port();
    net.middle.ip("nexthop del id 3");
    const auto after = members_by_port();
    ASSERT_EQ(after.size(), 400);
    EXPECT_NEAR(std::erase_if(before, [](auto flow) { return flow.second == 3; }), 80, 40);
    EXPECT_EQ(std::ranges::count_if(before,
                                    [&](auto flow) { return after.at(flow.first) != flow.second; }),
              0);
}

TEST_F(AsLinux, TwinsInABridgeWorkByWayOfLinuxAndShowSaysSo) {
    Testbed net({.right = "[[drop]]\nport = 'left'\nfilter = 'udp dst port 9001'"});
    net.b.ip("address add 10.0.1.3/24 dev eth0");
    net.middle.ip(
        "link add br0 up type bridge\nlink set left master br0\nlink set right master br0");
    EXPECT_TRUE(eventually([&] { return net.a.pings("10.0.1.3"); }, 5s));
    Inbox inbox = net.b.listen(9001);
    send_datagram(net.a.udp_to("10.0.1.3:9001"), {1});
    EXPECT_THAT(receive(inbox, 1, 300ms), IsEmpty());
    EXPECT_TRUE(eventually([&] {
        return net.router->command("show ports").errors.find("is in the bridge br0") !=
               std::string::npos;
    }));
    net.middle.ip("link del br0");
    net.b.ip("address del 10.0.1.3/24 dev eth0");
    EXPECT_TRUE(crosses_on_fast_path(net, "10.0.2.2"));
}

TEST_F(AsLinux, ADhcpOfferReachesTheTwinThoughARouteLeadsElsewhere) {
    Testbed net({.right = "[[route]]\nto = 'default'\nvia = '10.0.2.2'"});
    net.middle.ip("address flush dev left");
    Wiretap twin(net.middle, "left");
    const Bytes offer = UdpPacket{.to_mac = net.middle.mac_of("left"),
                                  .from = ip("192.0.2.1"),
                                  .to = ip("192.0.2.50"),
                                  .from_port = 67,
                                  .to_port = 68,
                                  .payload = Bytes(300)}
                            .frame();
    net.a.send_frames("eth0", std::vector(5, offer));
    EXPECT_EQ(std::ranges::count(twin.take(500ms), offer), 5);
}

TEST_F(AsLinux, ASmallChangeHasNoOtherRouteReadAgain) {
    Testbed net({.router = "metrics = 9464"});
    add_routes_in_batches(net.middle, 5000, ip("10.0.2.2"));
    const std::string before = dumps(net);
    net.middle.ip(
        "address add 192.0.2.1/32 dev lo\naddress add 10.0.2.9/24 dev right\naddress del "
        "10.0.2.9/24 dev right\n"
        "link set right promisc on\nlink add other up type veth\naddress add 10.0.9.1/24 dev "
        "other");
    EXPECT_EQ(net.router->route("10.0.9.0/24")["action"], "linux");
    net.middle.ip("link del other");
    EXPECT_TRUE(net.router->route("10.0.9.0/24").is_null()) << "which Linux does not announce";
    EXPECT_EQ(dumps(net), before);
}

}  // namespace
}  // namespace hoplax::test
