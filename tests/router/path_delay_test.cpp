#include <set>

#include "tests/router/rig.hpp"

namespace hoplax::test {
namespace {

struct PaidPaths : Rig {
    PaidPaths() {
        stop_the_clock();
        plane().tables().hops.default_count = 3;
        for (const IpAddress& host : {near, near6}) {
            plane().tables().hops.set(host, 5, 40ms);
        }
        plane().tables().hops.set(far, 6, 100ms);
    }

    ~PaidPaths() override {
        for (const IpAddress& host : {near, near6, far}) {
            plane().tables().hops.set(host, std::nullopt);
        }
    }

    static Option after(const Bytes& frame) {
        pass(10ms);
        inject({frame});
        return carried_option(sent(1).at(0)).value();
    }

    static Bytes to(const IpAddress& host, std::uint16_t port = 1) {
        return UdpPacket{.to = host.ipv4(), .to_port = port}.frame();
    }

    static Option paid(int hops, Budget left) { return {Option::path_paid, Hops(hops), {}, left}; }
    static Option unpaid(int hops, Budget left) { return {0, Hops(hops), {}, left}; }

    const IpAddress near = ip("10.0.2.2");
    const IpAddress near6 = ip6("fd00:2::2");
    const IpAddress far = ip("10.0.2.8");
    const MarkAction automatic{.budget = 100ms, .deadline_for_path = 100ms};
};

TEST_F(PaidPaths, PayNoLinkDelayAndStayBudgets) {
    plane().set_queue(2, {.rate = Rate{8'000'000}, .link_delay = 7ms});
    interface(2).timing = Timing::deadline;
    EXPECT_EQ(after(UdpPacket{.options = bytes_of(paid(2, 1s))}.frame()), paid(1, 1s));
    EXPECT_EQ(after(Udp6Packet{.options = ipv6_bytes_of(paid(2, 1s))}.frame()), paid(1, 1s));
    pass(10ms);
    send_from_linux(UdpPacket{.options = bytes_of(paid(2, 1s))}.frame(), Origin::forwarded);
    EXPECT_EQ(carried_option(sent(1).at(0)), paid(1, 1s));
    EXPECT_EQ(count(2, Stat::converted), 0);
}

TEST_F(PaidPaths, AutoTakesOffWhatIsKnownAndLeavesTheRestToLinkDelay) {
    MarkAction with_count = automatic;
    with_count.hops = Hops(9);
    set_ingress({}, {{"dst port 2", with_count},
                     {"dst port 3", {.hops = Hops(2), .budget = 100ms}},
                     {"dst port 4", {.budget = 100ms}},
                     {"udp", automatic}});
    EXPECT_EQ(after(to(near)), paid(5, 60ms));
    EXPECT_EQ(after(Udp6Packet{.to_port = 1}.frame()), paid(5, 60ms));
    EXPECT_EQ(after(to(near, 2)), paid(8, 60ms));
    EXPECT_EQ(after(to(near, 3)), unpaid(1, 100ms));
    EXPECT_EQ(after(to(near, 4)), unpaid(5, 100ms));
    plane().set_queue(2, {.link_delay = 7ms});
    EXPECT_EQ(after(to(near)), paid(5, 60ms));
    EXPECT_NEAR(after(to(ip("10.0.2.9"))).budget.value() / 1us, 93'000, 1);
}

TEST_F(PaidPaths, APathThatIsTooLongIsReportedAndPaysNothing) {
    set_ingress({}, {{"udp", automatic}});
    EXPECT_EQ(after(to(far)), unpaid(6, 100ms));
    after(to(near));
    Batch<LongPaths::Sighting> seen;
    plane().tables().long_paths.take(seen);
    ASSERT_EQ(seen.size(), 1);
    EXPECT_TRUE(seen[0].host == far && seen[0].deadline == 100ms && seen[0].rule == 0);
}

TEST_F(PaidPaths, ABusyHostThatIsTooFarKeepsNoOtherFromBeingReported) {
    LongPaths paths;
    std::set<IpAddress> reported;
    for (int take = 0; take < 20; ++take) {
        for (int packet = 0; packet < 1000; ++packet) {
            paths.report({.host = far});
        }
        for (std::uint32_t other = 1; other <= 40; ++other) {
            paths.report({.host = Ipv4Address(0x0a09'0000 + other)});
        }
        Batch<LongPaths::Sighting> seen;
        paths.take(seen);
        for (const LongPaths::Sighting& one : seen) {
            reported.insert(one.host);
        }
    }
    EXPECT_EQ(reported.size(), 41);
}

TEST_F(PaidPaths, AHostThatIsSlowToAnswerWinsNoMoreThanMinLaxity) {
    set_ingress({.min_laxity = 80ms}, {{"udp", automatic}});
    EXPECT_EQ(after(to(near)), paid(5, 80ms));
    set_ingress({.min_laxity = 100ms}, {{"udp", automatic}});
    EXPECT_EQ(after(to(near)), unpaid(5, 100ms));
}

TEST_F(PaidPaths, WithoutTheOptionTheFarHostsPacketGoesFirst) {
    set_ingress(
        {}, {{"udp",
              {.deadline = 1s, .hops = Hops(1), .adds_option = false, .deadline_for_path = 1s}}});
    wire(2).stalled = true;
    inject({to(ip("10.0.2.9"))});
    inject({to(ip("10.0.2.9")), to(near), to(far)});
    wire(2).stalled = false;
    pass(1ms);
    std::vector<IpAddress> order;
    for (Bytes& frame : sent(4)) {
        EXPECT_EQ(carried_option(frame), std::nullopt);
        order.emplace_back(header_in(frame).destination());
    }
    EXPECT_THAT(order, ElementsAre(ip("10.0.2.9"), far, near, ip("10.0.2.9")));
}

}  // namespace
}  // namespace hoplax::test
