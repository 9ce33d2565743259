#include "tests/system/testbed.hpp"
#include "tests/unit/plain_queue.hpp"
#include "tools/source/random.hpp"

namespace hoplax::test {
namespace {

using Scheduling = SystemTest;

TEST_F(Scheduling, ABacklogLeavesInTheOrderOfThePlainScan) {
    Testbed net({.right = "rate = '10kbit'\noverhead = 0\nmin_frame = 0"});
    Inbox inbox = net.b.listen(9000);
    const Descriptor socket = net.a.udp_to("10.0.2.2:9000");
    ASSERT_TRUE(send_datagram(socket, Bytes(1400, 255)));
    receive(inbox, 1);  // it holds the link for a second, while the rest arrive

    // Laxities per hop lie 30 s apart, so the order does not depend on when the router looks.
    Random random(3);
    PlainQueue plain({}, {});
    std::vector<Option> options;
    std::vector<int> shares(60);
    std::iota(shares.begin(), shares.end(), -10);
    for (std::uint8_t id = 0; id < 60; ++id) {
        std::swap(shares[id], shares[id + random.below(60 - id)]);
        const int hops = static_cast<int>(random.below(12)) - 2;
        const auto laxity = (shares[id] * 30s + 15s) * std::max(hops, 1);
        const Option option = options.emplace_back(
            option_in(laxity, hops, id % 2 == 0 ? Option::discard_expired : 0));
        ASSERT_TRUE(send_datagram(socket, {id}, option));
        sched::Packet packet{};
        packet.length = id;
        packet.traffic_class = sched::TrafficClass::deadline;
        packet.deadline = Duration(laxity).count();
        packet.hops = static_cast<std::int8_t>(hops);
        packet.discard_expired = option.has(Option::discard_expired);
        plain.push(packet, 0);
    }
    std::vector<int> expected;
    while (!plain.empty()) {
        if (const sched::Packet packet = plain.pop(0); !plain.discards(packet, 0)) {
            expected.push_back(packet.length);
        }
    }
    std::vector<int> order;
    for (const Received& got : receive(inbox, expected.size())) {
        order.push_back(got.head[0]);
        EXPECT_EQ(got.option.value().hops.count(), options.at(got.head[0]).hops.count() - 1);
    }
    EXPECT_EQ(order, expected);
    EXPECT_LT(expected.size(), 60);
    EXPECT_EQ(net.router->dropped("expired"), 60 - expected.size());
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
    far.ip("address add 10.0.3.2/24 dev eth0\nroute add default via 10.0.3.1");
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
