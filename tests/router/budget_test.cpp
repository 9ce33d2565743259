#include "tests/router/rig.hpp"
#include "tools/source/random.hpp"

namespace hoplax::test {
namespace {

struct Budgets : Rig {
    static Option budget_of(Duration time, int hops = 1, std::uint8_t flags = 0) {
        return {flags, Hops(hops), {}, std::chrono::floor<Budget>(time)};
    }

    static std::optional<Option> option_of(Bytes frame) {
        EXPECT_TRUE(header_in(frame).checksum_is_right());
        return find_option(header_in(frame).options());
    }

    static std::optional<Option> after(const Bytes& options) {
        inject({UdpPacket{.options = options}.frame()});
        return option_of(sent(1).at(0));
    }

    /// Port 2 takes no more until `wire(2).stalled` is cleared.
    static void block_the_link() {
        wire(2).stalled = true;
        inject({UdpPacket().frame()});
    }
};

TEST_F(Budgets, ShareOneExactOrderWithDeadlines) {
    Random random(5);
    block_the_link();
    std::vector<Bytes> frames;
    for (std::uint8_t turn = 0; turn < 100; ++turn) {
        const int hops = 1 + static_cast<int>(random.below(2));
        const Duration time = hops * (10s * (1 + turn));
        const Option option = random.below(2) == 0 ? budget_of(time, hops) : option_in(time, hops);
        frames.insert(frames.begin() + static_cast<int>(random.below(frames.size() + 1)),
                      UdpPacket{.options = bytes_of(option), .payload = {turn}}.frame());
    }
    inject(frames);
    wire(2).stalled = false;
    const std::vector<Bytes> out = sent(101);
    for (std::size_t turn = 0; turn < 100; ++turn) {
        EXPECT_EQ(out.at(1 + turn).back(), turn);
    }
}

TEST_F(Budgets, PayForTheQueueWhateverTheSystemClockDoes) {
    stop_the_clock();
    block_the_link();
    inject({UdpPacket{.options = Bytes{1} + bytes_of(budget_of(1min, 4))}.frame()});
    plane().clock().follow_wall_clock({.offset = 1h});
    pass(50ms);
    wire(2).stalled = false;
    const Option left = option_of(sent(2).at(1)).value();
    EXPECT_EQ(left.hops, Hops(3));
    EXPECT_NEAR((1min - left.budget.value()) / 1us, 50'000, 1);
}

TEST_F(Budgets, PayForTheWayBetweenWorkers) {
    plane().set_queue(1, {.rate = Rate{1'000'000}});
    while_the_first_worker_stands_still([] {
        offer(std::vector(
                  3, UdpPacket{.to = ip("10.0.1.2"), .options = bytes_of(budget_of(1min))}.frame()),
              3);
        std::this_thread::sleep_for(100ms);
    });
    EXPECT_GE(1min - option_of(sent(3, 1).at(2)).value().budget.value(), 90ms);
}

TEST_F(Budgets, PayForTheLinkOnlyIfItHasADelay) {
    stop_the_clock();
    sched::Settings link{.rate = Rate{8'000'000}};
    plane().set_queue(2, link);
    pass(10ms);
    EXPECT_EQ(after(bytes_of(budget_of(1s))).value().budget, 1s);
    link.link_delay = 7ms;
    plane().set_queue(2, link);
    pass(10ms);
    EXPECT_EQ(after(bytes_of(budget_of(1s))).value().budget, 1s - 7ms - 88us)
        << "50 bytes and 38 of framing";
    pass(10ms);
    EXPECT_EQ(after(bytes_of(budget_of(Budget::min()))).value().budget, Budget::min());
}

TEST_F(Budgets, ExpireAndGoStaleAsDeadlinesDo) {
    plane().set_queue(2, {.stale_after = 1s});
    inject({UdpPacket{.options = bytes_of(budget_of(-1ms, 1, Option::discard_expired))}.frame()});
    EXPECT_TRUE(eventually([&] { return count(2, DropReason::expired) == 1; }));
    EXPECT_LE(after(bytes_of(budget_of(-2s))).value().budget, -2s);
    EXPECT_EQ(count(2, Stat::stale), 1);
}

TEST_F(Budgets, ArePolicedStrippedAndGivenByRules) {
    set_ingress({.min_laxity = 10min}, {{"udp", {.hops = Hops(2), .budget = 20min}}});
    EXPECT_THAT(after(bytes_of(budget_of(-1ms))).value().budget.value(),
                AllOf(testing::Gt(9min), testing::Le(10min)));
    EXPECT_GT(after({}).value().budget, 19min);
    interface(2).strips = true;
    EXPECT_EQ(after(bytes_of(budget_of(1s)) + bytes_of(option_in(1s, 1))), std::nullopt);
    interface(2).strips = false;
    set_ingress({.trust = false});
    EXPECT_EQ(after(bytes_of(option_in(1s, 1)) + bytes_of(budget_of(1s))), std::nullopt);
    EXPECT_EQ(count(1, Stat::second_options), 2);
}

TEST_F(Budgets, AreConvertedByAPortEitherWayAlsoFromLinux) {
    for (const Bytes& before : {Bytes(), Bytes{1}}) {
        interface(2).timing = Timing::budget;
        EXPECT_NEAR(
            in_seconds(after(before + bytes_of(option_in(10min, 1))).value().budget.value()), 600,
            30);
        EXPECT_EQ(after(before + bytes_of(option_in(2h, 1))).value().budget, Budget::max());
        interface(2).timing = Timing::deadline;
        send_from_linux(UdpPacket{.options = before + bytes_of(budget_of(10min))}.frame(),
                        Origin::forwarded);
        const Option converted = option_of(sent(1).at(0)).value();
        EXPECT_EQ(converted.budget, std::nullopt);
        EXPECT_NEAR(seconds_left(converted), 600, 30);
        EXPECT_FALSE(after({}));
    }
    EXPECT_EQ(count(2, Stat::converted), 6);
}

}  // namespace
}  // namespace hoplax::test
