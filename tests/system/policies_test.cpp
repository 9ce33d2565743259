#include "tests/system/testbed.hpp"

namespace hoplax::test {
namespace {

/// Five packets queue behind one that holds the link for a second. Each takes about 0.1 s.
struct Policies : SystemTest {
    void start() {
        net.emplace(Testbed::Plan{.left = "edge = true", .right = "rate = '10kbit'\noverhead = 0"});
    }

    std::vector<Received> through(const std::string& settings, std::size_t expected) {
        EXPECT_EQ(net->router->command("set right " + settings).status, 0);
        Inbox inbox = net->b.listen(9000);
        const Descriptor usual = net->a.udp_to("10.0.2.2:9000");
        const Descriptor other = net->a.udp_to("10.0.2.2:9000");
        set_option(other.get(), IPPROTO_IP, IP_TOS, 46 << 2);
        send_datagram(usual, Bytes(1222));
        receive(inbox, 1);
        send_datagram(usual, Bytes(88, 'a'));
        send_datagram(usual, Bytes(88, 'b'), option_in(10min, 2, Option::discardable));
        send_datagram(usual, Bytes(88, 'c'), option_in(20min, 9, 2 * Option::trim_quarter));
        send_datagram(usual, Bytes(88, 'd'), option_in(5min, 1));
        send_datagram(other, Bytes(88, 'e'), option_in(30min, 3));
        std::vector<Received> got = receive(inbox, expected);
        EXPECT_THAT(receive(inbox, 1, 300ms), IsEmpty()) << settings;
        return got;
    }

    void expect_order(const std::string& settings, std::string_view order) {
        std::string got;
        std::ranges::transform(through(settings, order.size()), std::back_inserter(got),
                               [](const Received& one) { return one.head[0]; });
        EXPECT_EQ(got, order) << settings;
    }

    std::optional<Testbed> net;
};

TEST_F(Policies, EachOrdersARealRoutersQueue) {
    start();
    for (const auto& [policy, order] : std::map<std::string, std::string>{{"fifo", "abcde"},
                                                                          {"priority", "bcdea"},
                                                                          {"lifo", "edcba"},
                                                                          {"ml", "dbcea"},
                                                                          {"lhf", "cebda"},
                                                                          {"dscp", "eabcd"},
                                                                          {"wfq", "aebcd"}}) {
        expect_order("policy=" + policy, order);
    }
    expect_order("policy=dscp dscp_classes=DF,EF", "abcde");
}

TEST_F(Policies, TransitGoesBeforeWhatEnters) {
    Testbed bed({.right = "rate = '10kbit'\npolicy = 'tp'"});
    Inbox inbox = bed.b.listen(9000);
    send_datagram(bed.a.udp_to("10.0.2.2:9000"), Bytes(1400));
    receive(inbox, 1);
    // What the router itself sends enters the network there.
    send_datagram(bed.middle.udp_to("10.0.2.2:9000"), {'e'}, option_in(1min, 1));
    ASSERT_TRUE(eventually([&] { return bed.router->port("right")["waiting"] == 1; }));
    send_datagram(bed.a.udp_to("10.0.2.2:9000"), {'t'}, option_in(1min, 1));
    EXPECT_EQ(receive(inbox, 2).at(0).head[0], 't');
}

TEST_F(Policies, EachRuleDropsInARealRouter) {
    start();
    expect_order("policy=priority discard=wait max_wait=200ms", "a");
    expect_order("discard=bounded-wait", "a");
    expect_order("discard=bounded-system max_wait=5s", "bcdea");
    expect_order("max_wait=50ms", "a");
    EXPECT_EQ(net->router->dropped("max_wait"), 12);
    expect_order("discard=expired hop_time=1min max_wait=none shed_above=2", "cdea");
    expect_order("shed_above=none limit=2 overflow=front", "dea");
    EXPECT_EQ(through("overflow=random", 3).size(), 3);
    EXPECT_TRUE(net->router->accounts_for_every_packet());
}

TEST_F(Policies, ATrimmedDatagramReachesALinuxSocket) {
    start();
    const std::vector<Received> got = through("policy=priority trim_above=1ms,2ms,3ms", 5);
    ASSERT_EQ(got.size(), 5);
    EXPECT_EQ(got[0].size, 88);
    EXPECT_EQ(got[1].head, Bytes(44, 'c'));
    EXPECT_EQ(got[1].option.value().flags, 0);
    EXPECT_EQ(net->router->port("right")["trimmed"], 1);
}

}  // namespace
}  // namespace hoplax::test
