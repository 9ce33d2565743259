#include "tests/system/testbed.hpp"
#include "tests/system/trials.hpp"

namespace hoplax::test {
namespace {

using CarelessSenders = SystemTest;

TEST_F(CarelessSenders, ACallIsOnTimeBesideAFloodWhoseClockIsMinutesWrong) {
    for (const auto& [error, policing] : std::vector<std::pair<Duration, std::string>>{
             {-5min, ""}, {5min, ""}, {-5min, "min_laxity = '20ms'"}}) {
        Testbed net({.left = policing, .right = "rate = '8Mbit'"});
        net.a.ip("address add 10.0.1.3/24 dev eth0\nroute add 10.0.2.3 via 10.0.1.1 src 10.0.1.3");
        net.b.ip("address add 10.0.2.3/24 dev eth0");
        const Inbox sink = net.b.listen(9);
        const Descriptor careless = net.a.udp_to("10.0.2.3:9");
        const std::jthread flood = steadily(
            1.5 * 2000, [&] { send_datagram(careless, Bytes(500 - 74), option_in(error, 2)); });
        ASSERT_TRUE(eventually([&] { return net.router->port("right")["dropped"] > 100; }));
        EXPECT_GE(share_of_call_on_time(net.a, net.b, "10.0.2.2", 2), 0.95) << in_seconds(error);

        const Json clocks = net.router->show("clocks");
        ASSERT_EQ(clocks.size(), 1);
        EXPECT_EQ(clocks[0]["source"], "10.0.1.3");
        EXPECT_NEAR(number(clocks[0]["laxity_s"]), in_seconds(error), 5);
        EXPECT_THAT(net.router->command("show ports").errors, HasSubstr("10.0.1.3"));
        EXPECT_TRUE(net.router->comes_to_warn("packets from 10.0.1.3 arrive"));
        EXPECT_EQ(net.router->port("right")["stale"] > 0, error < 0s);
    }
}

TEST_F(CarelessSenders, OthersAreResolvedBesideAFloodTowardsAnAbsentNeighbourOrGateway) {
    Testbed net({.right = "[[route]]\nto = '20.0.0.0/8'\nvia = '10.0.2.99'"});
    std::vector<Bytes> to_neighbour(
        64, UdpPacket{.to_mac = net.middle.mac_of("left"), .to = ip("10.0.2.99")}.frame());
    std::vector<Bytes> to_gateway;
    for (std::uint32_t i = 0; i < 4096; ++i) {
        to_gateway.push_back(UdpPacket{net.middle.mac_of("left"), Ipv4Address(0x1e00'0001 + i),
                                       Ipv4Address(0x1400'0001 + i)}
                                 .frame());
    }
    int host = 10;
    for (std::vector<Bytes>* frames : {&to_neighbour, &to_gateway}) {
        frames->resize(to_gateway.size(), frames->front());
        const std::uint64_t before = net.router->dropped("slow_path_limit");
        const std::jthread flood = steadily(15, [&] { net.a.send_frames("eth0", *frames); });
        ASSERT_TRUE(
            eventually([&] { return net.router->dropped("slow_path_limit") > before + 10'000; }));
        int answered = 0;
        for (const int last = host + 12; host < last; ++host) {
            net.b.ip(fmt::format("address add 10.0.2.{}/24 dev eth0", host));
            answered += net.a.pings(fmt::format("10.0.2.{}", host)) ? 1 : 0;
        }
        EXPECT_GE(answered, 11);
    }
}

TEST_F(CarelessSenders, AServiceTakesTheWayOfControlOnlyAtTheRoutersOwnIpv6Addresses) {
    Testbed net({});
    net.a.sysctl("ipv6/conf/eth0/disable_ipv6", 0);
    net.middle.sysctl("ipv6/conf/left/disable_ipv6", 0);
    net.middle.sysctl("ipv6/conf/lo/disable_ipv6", 0);
    net.a.ip("address add fd00::2/64 dev eth0 nodad\nroute add fd01::/64 via fd00::1");
    net.middle.ip("address add fd00::1/64 dev left nodad\naddress add fd01::1/128 dev lo");
    const auto control_after = [&](const std::string& address) {
        const Json before = net.router->port("left")["to_linux_by_reason"]["control"];
        run_command({"bash", "-c", fmt::format("echo >/dev/udp/{}/3784", address)}, &net.a);
        net.a.run("ping -6 -c 1 -W 2 fd00::1");  // which follows it
        return number(net.router->port("left")["to_linux_by_reason"]["control"]) - number(before);
    };
    net.router->show("routes");  // which has it catch up
    // The host's own word of its groups is control traffic too, and soon ends.
    EXPECT_TRUE(
        eventually([&] { return control_after("fd01::2") == 0 && control_after("fd01::1") == 1; }));
}

TEST_F(CarelessSenders, ADropRuleBarsAPortOnTheFastPathAndCanBeReloaded) {
    Testbed net({.right = "[[drop]]\nport = 'left'\nfilter = 'udp dst port 9000'"});
    Inbox inbox = net.b.listen(9000);
    const Descriptor socket = net.a.udp_to("10.0.2.2:9000");
    send_datagram(socket, {1});
    EXPECT_TRUE(net.a.pings("10.0.2.2"));
    EXPECT_EQ(net.router->dropped("filtered"), 1);
    net.router->write_config(Testbed::Plan().config());
    ASSERT_EQ(net.router->command("reload").status, 0);
    send_datagram(socket, {2});
    EXPECT_EQ(receive(inbox, 1).at(0).head[0], 2);
}

}  // namespace
}  // namespace hoplax::test
