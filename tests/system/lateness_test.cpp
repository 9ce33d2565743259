#include "tests/system/testbed.hpp"

namespace hoplax::test {
namespace {

using Lateness = SystemTest;

TEST_F(Lateness, IsCountedOnceCallsOverloadAPortAndNotBefore) {
    Testbed net({.right = "rate = '1Mbit'\ncatch_up = '1s'\nflow_isolation = false\n"
                          "[[mark]]\nport = 'left'\nfilter = 'udp'\ndeadline = '1s'\nhops = 1"});
    Inbox inbox = net.b.listen(9000);
    const Descriptor socket = net.a.udp_to("10.0.2.2:9000");
    // Each takes 2 ms of the link.
    const auto late_of = [&](std::size_t packets) {
        for (std::size_t i = 0; i < packets; ++i) {
            send_datagram(socket, Bytes(176));
        }
        const std::vector<Received> all = receive(inbox, packets);
        EXPECT_EQ(all.size(), packets);
        return std::ranges::count_if(all, [](const Received& got) {
            return got.option.value().deadline.widen(got.time) < got.time;
        });
    };
    EXPECT_EQ(late_of(100), 0);
    EXPECT_EQ(net.router->port("left")["classified"], 100);
    EXPECT_EQ(net.router->port("right")["late"], 0);

    const auto late = late_of(900);
    EXPECT_GT(late, 200);
    EXPECT_NEAR(number(net.router->port("right")["late"]), static_cast<double>(late), 100);
    EXPECT_EQ(net.router->port("left")["late"], 0);
    EXPECT_EQ(net.router->show("rules")[0]["late"], net.router->port("right")["late"]);
    EXPECT_TRUE(net.router->comes_to_warn("port right: 5% or more"));
    const Ran shown = net.router->command("show ports");
    EXPECT_THAT(shown.output, AllOf(HasSubstr(" classified "), HasSubstr(" late ")));
    EXPECT_THAT(shown.errors, AllOf(HasSubstr("leave late"), Not(HasSubstr("port left"))));
}

TEST_F(Lateness, IsWarnedOfAlsoWhereFlowIsolationDropsTheExcess) {
    Testbed net({.right = "rate = '1Mbit'"});
    const Inbox sink = net.b.listen(9);
    const Descriptor socket = net.a.udp_to("10.0.2.2:9");
    const std::jthread flood =
        steadily(400, [&] { send_datagram(socket, Bytes(550), option_in(500ms, 1)); });
    EXPECT_TRUE(net.router->comes_to_warn("port right: 5% or more"));
    EXPECT_TRUE(eventually([&] { return net.router->dropped("over_share") > 50; }));
}

TEST_F(Lateness, MaxHopsBoundsHowFarAGreedySenderUndercutsMinLaxity) {
    Testbed net({.left = "min_laxity = '16s'",
                 .right = "rate = '1Mbit'\nlimit = 100\nflow_isolation = false"});
    const Inbox sink = net.b.listen(9);
    const Descriptor greedy = net.a.udp_to("10.0.2.2:9");
    const std::jthread flood =
        steadily(400, [&] { send_datagram(greedy, Bytes(550), option_in(1ms, 127)); });
    // Of 30 packets. The call is the router's own, so that min_laxity leaves it as it is.
    auto call = [&, port = 9000](Duration deadline) mutable {
        const double before = number(net.router->port("right")["tx_packets"]);
        EXPECT_TRUE(eventually([&] {
            const Json right = net.router->port("right");
            return right["tx_packets"] > before + 100 && right["waiting"] > 80;
        })) << "the queue is full of what came since the last change";
        Inbox inbox = net.b.listen(++port);
        const Descriptor socket = net.middle.udp_to(fmt::format("10.0.2.2:{}", port));
        for (int i = 0; i < 30; ++i) {
            send_datagram(socket, Bytes(160), option_in(deadline, 1));
            std::this_thread::sleep_for(20ms);
        }
        return receive(inbox, 30, 500ms).size();
    };
    EXPECT_EQ(call(1s), 30) << "by default the flood ranks as 16 s / 8";
    EXPECT_LT(call(4s), 15) << "which still beats a laxer call";
    EXPECT_GT(net.router->port("left")["policed_hops"], 100);
    ASSERT_EQ(net.router->command("set left max_hops=1").status, 0);
    EXPECT_EQ(call(4s), 30);
    ASSERT_EQ(net.router->command("set left max_hops=none").status, 0);
    EXPECT_LT(call(1s), 15) << "it ranks as 16 s / 127";
}

}  // namespace
}  // namespace hoplax::test
