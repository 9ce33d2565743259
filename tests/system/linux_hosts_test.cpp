#include <sys/socket.h>

#include "tests/system/testbed.hpp"
#include "tests/system/trials.hpp"

namespace hoplax::test {
namespace {

/// What plain Linux hosts expect of any router, on each kind of virtual port.
class LinuxHosts : public SystemTest, public testing::WithParamInterface<const char*> {};

INSTANTIATE_TEST_SUITE_P(Driver, LinuxHosts, testing::Values("af_packet", "af_xdp"),
                         [](const auto& given) { return given.param; });

TEST_P(LinuxHosts, PingAndTraceAcrossIt) {
    Testbed net({GetParam()});
    for (const auto* address : {"10.0.2.2", "10.0.1.1", "10.0.2.1"}) {
        expect_every_ping_answered(net.a, address);
    }
    EXPECT_THAT(net.a.run("traceroute -n -q 1 -N 1 10.0.2.2").output,
                AllOf(HasSubstr(" 1  10.0.1.1"), HasSubstr(" 2  10.0.2.2")));
    EXPECT_THAT(net.a.run("ping -n -R -c 1 10.0.2.2").output,
                HasSubstr("10.0.1.2\n\t10.0.2.1\n\t10.0.2.2\n\t10.0.2.2\n\t10.0.1.1\n"));
    EXPECT_TRUE(net.router->accounts_for_every_packet());
}

TEST_P(LinuxHosts, GetIcmpErrors) {
    Testbed net({GetParam()});
    EXPECT_THAT(net.a.run("ping -n -c 1 10.9.9.9").output,
                HasSubstr("From 10.0.1.1 icmp_seq=1 Destination Net Unreachable"));
    EXPECT_THAT(net.a.run("ping -n -c 1 10.0.2.77").output,
                HasSubstr("Destination Host Unreachable"));
    net.middle.ip("link set dev right mtu 1000");
    ASSERT_TRUE(eventually([&] { return net.router->port("right")["mtu"] == 1000; }));
    EXPECT_THAT(net.a.run("ping -n -c 1 -M do -s 1200 10.0.2.2").output,
                HasSubstr("Frag needed and DF set (mtu = 1000)"));
}

TEST_P(LinuxHosts, SendFragmentedDatagramsWithTheOption) {
    Testbed net({GetParam()});
    Inbox inbox = net.b.listen(9000);
    const Descriptor socket = net.a.udp_to("10.0.2.2:9000");
    for (const std::size_t size : {3000, 9000}) {
        ASSERT_TRUE(send_datagram(socket, Bytes(size, 7), option_in(1s, 1)));
        const Received got = receive(inbox, 1).at(0);
        EXPECT_EQ(got.size, size);
        EXPECT_EQ(got.option.value().hops.count(), 0);
    }
}

TEST_P(LinuxHosts, SendFullSizeFramesWhole) {
    Testbed net({GetParam()});
    Inbox inbox = net.b.listen(9000);
    const Descriptor socket = net.a.udp_to("10.0.2.2:9000");
    for (std::size_t size = 1460; size <= 1473; ++size) {
        for (const auto option : {std::optional<Option>(), std::optional(option_in(1s, 1))}) {
            ASSERT_TRUE(send_datagram(socket, Bytes(size, 7), option));
            EXPECT_EQ(receive(inbox, 1).at(0).size, size);
        }
    }
}

TEST_P(LinuxHosts, TransferOverTcpWithTheirDefaultOffloadsAndWithoutLinux) {
    Testbed net({GetParam()});
    const double before = number(net.router->port("left")["to_linux"]);
    EXPECT_EQ(tcp_transfer(net.a, net.b, "10.0.2.2:5001", 20'000'000), 20'000'000);
    const Json left = net.router->port("left");
    EXPECT_GT(left["rx_packets"], 13'000);
    EXPECT_LT(number(left["to_linux"]) - before, 5);
    EXPECT_EQ(net.router->dropped("unsegmented"), 0);
    EXPECT_TRUE(net.router->accounts_for_every_packet());
}

TEST_P(LinuxHosts, SeeRoutesChangeAtOnce) {
    Testbed net({GetParam()});
    net.b.ip("address add 172.16.0.1/32 dev lo");
    for (int round = 0; round < 3; ++round) {
        net.middle.ip("route add 172.16.0.0/16 via 10.0.2.2");
        EXPECT_TRUE(net.a.pings("172.16.0.1"));
        EXPECT_EQ(net.router->route("172.16.0.0/16")["action"], "forward");
        net.middle.ip("route del 172.16.0.0/16");
        EXPECT_TRUE(net.router->route("172.16.0.0/16").is_null());
        EXPECT_FALSE(net.a.pings("172.16.0.1"));
    }
}

TEST_P(LinuxHosts, FindTheInterfacesAsTheyWereAfterIt) {
    Testbed net({GetParam()});
    EXPECT_EQ(net.router->process().stop(), 0) << net.router->process().errors();
    const auto state = [&] {
        return net.middle.run("ip -d link").output + net.middle.run("sysctl -a -r conf.wa").output;
    };
    const std::string before = state();
    EXPECT_THAT(before, AllOf(Not(HasSubstr("left")), Not(HasSubstr("xdp")),
                              HasSubstr("wa.arp_ignore = 0")));
    net.router->restart();
    net.router->wait_until_ready(2);
    net.middle.ip("link set dev left mtu 1400 address 02:00:00:00:00:42");
    ASSERT_TRUE(eventually([&] { return net.router->port("left")["mac"] == "02:00:00:00:00:42"; }));
    net.a.ip("neighbour flush all");
    EXPECT_TRUE(net.a.pings("10.0.2.2"));
    net.router->process().stop();
    EXPECT_EQ(state(), before);
}

}  // namespace
}  // namespace hoplax::test
