#include <csignal>
#include <future>
#include <thread>

#include "dataplane/device/pool_store.hpp"
#include "tests/router/rig.hpp"

namespace hoplax::test {
namespace {

/// Ports 0 and 1 are the first worker's, and 2 and 3 the second's.
struct TwoWorkers : Rig {
    static constexpr PortIndex owners_input = 0;
    static constexpr PortIndex others_input = 2;

    Bytes numbered(PortIndex flow, std::uint32_t number, const Bytes& options = {}) const {
        UdpPacket packet{
            .to = ip(fmt::format("10.0.{}.2", out)), .from_port = flow, .options = options};
        store_be32(packet.payload.data(), number);
        return packet.frame();
    }

    /// Both workers get so many more, at once.
    void feed_both(std::size_t count) {
        const auto frames_for = [&](PortIndex flow) {
            std::vector<Bytes> frames;
            while (frames.size() < count) {
                frames.push_back(numbered(flow, fed + frames.size()));
            }
            return frames;
        };
        const auto others = frames_for(others_input);
        const auto owners = frames_for(owners_input);
        const std::jthread beside([&] { inject(others, others_input); });
        inject(owners, owners_input);
        fed += count;
    }

    void expect_all_in_order() const {
        std::map<int, std::uint32_t> next;
        for (Bytes& frame : sent(2 * fed, out)) {
            const auto udp = header_in(frame).payload();
            ASSERT_EQ(load_be32(&udp[8]), next[load_be16(udp.data())]++);
        }
        // A NIC takes its queues in any order, so a flow must stay with one.
        const std::scoped_lock lock(wire(out).mutex);
        EXPECT_THAT(
            wire(out).queues_by_source_port,
            ElementsAre(std::pair(owners_input, 0), std::pair(others_input, out == 1 ? 1 : 0)));
    }

    void expect_order_through_backlogs() {
        sched::Settings settings{.best_effort_aqm = sched::Aqm::none, .lead = 20us};
        for (int round = 0; round < 60; ++round) {
            settings.rate =
                round % 3 == 0 ? std::nullopt : std::optional(Rate{round % 3 * 300'000'000ULL});
            plane().set_queue(out, settings);
            wire(out).takes_at_most = round % 4 == 0 ? 7 : burst_size;
            wire(out).stalled = round % 5 == 0;
            feed_both(200);
            wire(out).stalled = false;
            feed_both(200);
            // So that the next round fits the limit. `waiting` may miss packets in mid-round.
            ASSERT_TRUE(eventually([&] { return 2 * fed - count(out, Stat::tx_packets) < 200; }));
        }
        ASSERT_EQ(count(out, DropReason::queue_full) + count(out, DropReason::handover_full), 0);
        expect_all_in_order();
        const TimeHistogram waits = plane().status(out).classes.back().waits;
        EXPECT_GT(waits.counts[0], 1000) << "some passed";
        EXPECT_GT(waits.total() - waits.counts[0], 1000) << "and some waited";
    }

    /// The first worker owns this one.
    PortIndex out = 1;
    std::size_t fed = 0;
};

TEST_F(TwoWorkers, EachSendsByItselfWhileThereIsNoBacklog) {
    feed_both(500);
    expect_all_in_order();
    std::size_t sent_meanwhile = 0;
    while_the_first_worker_stands_still([&] {
        offer(std::vector(300, numbered(others_input, 0)), others_input);
        sent_meanwhile = sent(300, out).size();
    });
    EXPECT_EQ(sent_meanwhile, 300);
}

TEST_F(TwoWorkers, AFlowKeepsItsOrderAsBacklogsComeAndGo) {
    expect_order_through_backlogs();
}

TEST_F(TwoWorkers, AFlowKeepsItsOrderWhereTheyShareATransmitQueue) {
    out = 3;
    expect_order_through_backlogs();
}

TEST_F(TwoWorkers, ABusyWorkerGetsItsQueueBackOnceTheBacklogIsGone) {
    wire(out).keeps_outgoing = false;
    plane().set_queue(out, {.rate = Rate{1'000'000}});
    {
        const std::scoped_lock lock(wire(others_input).mutex);
        wire(others_input).flood = numbered(others_input, 0);
        wire(others_input).flood_left = ~std::uint64_t{0};
    }
    EXPECT_TRUE(eventually([&] { return count(out, DropReason::queue_full) != 0; }));
    plane().set_queue(out, {});
    EXPECT_TRUE(eventually([&] {
        std::uint64_t sent_alone = 0;
        while_the_first_worker_stands_still([&] {
            const std::uint64_t before = count(out, Stat::tx_packets);
            std::this_thread::sleep_for(20ms);
            sent_alone = count(out, Stat::tx_packets) - before;
        });
        return sent_alone > 1000;
    }));
    flood({}, 0, others_input);
}

TEST_F(TwoWorkers, TogetherTheyKeepToTheRate) {
    constexpr double packets_per_second = 100'000;
    wire(out).keeps_outgoing = false;
    const auto start = std::chrono::steady_clock::now();
    // A long lead, so that much of the link's time is drawn at the bypass.
    plane().set_queue(out,
                      {.limit = 10, .rate = Rate{84 * 8 * 100'000}, .catch_up = 0s, .lead = 2ms});
    for (int round = 0; round < 60; ++round) {
        const std::jthread beside([&] { flood(numbered(others_input, 0), 3000, others_input); });
        flood(numbered(owners_input, 0), 3000, owners_input);
    }
    const auto sent_in_all = static_cast<double>(count(out, Stat::tx_packets));
    EXPECT_LT(sent_in_all,
              in_seconds(std::chrono::steady_clock::now() - start + 3ms) * packets_per_second);
    EXPECT_GT(sent_in_all, 5000);
}

TEST_F(TwoWorkers, AFloodOfBestEffortLeavesDeadlinePacketsTheirPlacesInTheHandOver) {
    plane().set_queue(out, {.best_effort_aqm = sched::Aqm::none, .rate = Rate{1000}});
    const Bytes option = bytes_of(option_in(1h, 1));
    while_the_first_worker_stands_still([&] {
        offer(std::vector(3000, numbered(others_input, 0)), others_input);
        offer(std::vector(900, numbered(others_input, 0, option)), others_input);
    });
    const auto deadline_class = static_cast<std::size_t>(sched::TrafficClass::deadline);
    EXPECT_TRUE(
        eventually([&] { return plane().status(out).classes[deadline_class].packets == 900; }));
    EXPECT_GT(count(out, DropReason::handover_full), 1900);
}

TEST_F(TwoWorkers, ASchedulerOrDeviceIsNotTakenFromUnderAWorkerThatMayHoldIt) {
    const auto waits = [](const std::function<void()>& change) {
        std::future<void> done;
        bool is_waiting = false;
        while_the_first_worker_stands_still([&] {
            done = std::async(std::launch::async, change);
            is_waiting = done.wait_for(500ms) == std::future_status::timeout;
        });
        return is_waiting;
    };
    // The second worker owns this port.
    EXPECT_TRUE(waits([] { plane().set_queue(2, {}); }));
    EXPECT_TRUE(waits([] { plane().change_device(2, [](Device&) {}); }));
}

TEST_F(TwoWorkers, WhatAFullClassWouldDropIsNotHandedOver) {
    plane().set_queue(out, {.limit = 10, .rate = Rate{1000}});
    inject(std::vector(11, numbered(owners_input, 0)), owners_input);
    while_the_first_worker_stands_still([&] {
        offer(std::vector(100, numbered(others_input, 0)), others_input);
        EXPECT_TRUE(eventually([&] { return count(out, DropReason::queue_full) == 100; }));
    });
}

std::atomic<bool> is_held_up;
std::atomic<bool> may_go_on;

void hold_up(int /*signal*/) {
    is_held_up = true;
    while (!may_go_on) {
        sched_yield();
    }
    is_held_up = false;
}

using BufferPools = Rig;

TEST_F(BufferPools, KeepNoWorkerWaitingForAThreadThatIsPreemptedInThem) {
    rte_mempool* pool = plane().port(1).pool.get();
    const auto take_and_give_back = [pool] {
        std::array<void*, 256> buffers{};
        ASSERT_EQ(rte_mempool_generic_get(pool, buffers.data(), buffers.size(), nullptr), 0);
        rte_mempool_generic_put(pool, buffers.data(), buffers.size(), nullptr);
    };
    const auto former = std::signal(SIGUSR1, hold_up);
    std::jthread twins([&](const std::stop_token& stop) {
        while (!stop.stop_requested()) {
            take_and_give_back();
        }
    });
    for (int trial = 0; trial < 100 && !HasFailure(); ++trial) {
        may_go_on = false;
        std::this_thread::sleep_for(200us);
        pthread_kill(twins.native_handle(), SIGUSR1);
        while (!is_held_up) {
            std::this_thread::yield();
        }
        auto worker = std::async(std::launch::async, [&] {
            pool_store::use_ring();
            take_and_give_back();
        });
        EXPECT_EQ(worker.wait_for(5s), std::future_status::ready) << "in trial " << trial;
        may_go_on = true;
        while (is_held_up) {
            std::this_thread::yield();
        }
    }
    twins = {};
    std::signal(SIGUSR1, former);
}

}  // namespace
}  // namespace hoplax::test
