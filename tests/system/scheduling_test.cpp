#include "tests/system/testbed.hpp"
#include "tests/system/trials.hpp"

namespace hoplax::test {
namespace {

using Scheduling = SystemTest;

TEST_F(Scheduling, ABacklogLeavesInTheOrderOfThePlainScan) {
    Testbed net({.right = std::string(slow_link)});
    const std::size_t expired = expect_hop_laxity_order(net.a, net.b);
    EXPECT_GT(expired, 0);
    EXPECT_EQ(net.router->dropped("expired"), expired);
}

TEST_F(Scheduling, ASleepingWorkerKeepsTheRate) {
    Testbed net({.right = "rate = '1Mbit'\ncatch_up = '1s'"});
    Inbox inbox = net.b.listen(9000);
    const Descriptor socket = net.a.udp_to("10.0.2.2:9000");
    for (int i = 0; i < 900; ++i) {
        send_datagram(socket, Bytes(476), option_in(10s, 1));
    }
    const auto got = receive(inbox, 900);
    ASSERT_EQ(got.size(), 900) << net.router->show("ports") << net.router->show("drops");
    EXPECT_NEAR(in_seconds(got.back().time - got.front().time), 899 * (512 + 38) * 8 / 1e6, 0.4);
}

TEST_F(Scheduling, TheOptionIsFoundAmongOthersAndSurvivesALinuxHop) {
    Testbed net({.right = "[[route]]\nto = '10.0.3.0/24'\nvia = '10.0.2.2'"});
    const Host far;
    join(net.b, "eth1", far, "eth0");
    net.b.ip("address add 10.0.3.1/24 dev eth1");
    net.b.sysctl("ipv4/ip_forward", 1);
    far.join_ipv4("eth0", 3);
    Inbox inbox = far.listen(9000);
    const Option option = option_in(1s, 2);
    const Bytes stream_id{136, 4, 0, 1};
    const Bytes record_route{7, 11, 4, 0, 0, 0, 0, 0, 0, 0, 0};
    for (const Bytes& options :
         {bytes_of(option) + stream_id, Bytes{1} + stream_id + bytes_of(option),
          record_route + bytes_of(option)}) {
        ASSERT_TRUE(send_datagram(net.a.udp_to("10.0.3.2:9000", options), {1}));
        const Received got = receive(inbox, 1).at(0);
        EXPECT_EQ(got.option, (Option{0, Hops(1), option.deadline}));
        EXPECT_EQ(got.ttl, 62);
    }
    EXPECT_EQ(net.router->port("left")["to_linux_by_reason"]["options"], 1) << "only record route";
}

}  // namespace
}  // namespace hoplax::test
