// A worker lends its transmit queue to the port's owner, and gets it back, under ThreadSanitizer.

#include <gtest/gtest.h>
#include <net/ethernet.h>
#include <rte_ethdev.h>

#include <thread>
#include <utility>

#include "dataplane/forward/parse.hpp"
#include "dataplane/runtime/egress.hpp"
#include "tests/threads/eal.hpp"

/// DPDK reads a ring's size through volatile, which the sanitizer does not take for atomic.
extern "C" const char* __tsan_default_suppressions() {
    return "race:rte_ring_count\nrace:rte_ring_empty\n";
}

namespace hoplax::test {
namespace {

/// The real way out of a null port, with two workers. Nothing but the lending keeps them from using
/// the second transmit queue at once, and the sanitizer sees whether it does.
class LentQueue : public testing::Test {
protected:
    static void SetUpTestSuite() { start_dpdk(); }

    static constexpr std::size_t owner = 0;
    static constexpr std::size_t other = 1;
    static constexpr std::uint32_t packets = 12'000;
    static constexpr std::uint32_t at_once = 4;
    static constexpr std::size_t number_at = 42;

    /// What a device keeps for a transmit queue. It has no lock, as a driver has none.
    struct DeviceQueue {
        std::vector<std::uint32_t> numbers;
        std::thread::id last_user;
        int changes_of_user = 0;
        unsigned calls = 0;
    };

    LentQueue() {
        interface.counters = std::vector<Counters>(2);
        port.up = true;
        for (std::uint16_t queue = 0; queue < 2; ++queue) {
            rte_eth_add_tx_callback(0, queue, on_transmit, &device_queues.at(queue));
        }
        // All beforehand: the sanitizer cannot see how DPDK passes a freed buffer on.
        for (std::uint32_t number = 0; number < packets; ++number) {
            std::array<std::uint8_t, 60> frame{};
            store(&frame[number_at], number);
            mbufs.push_back(pool.copy_of(frame));
        }
    }

    /// Now and then it takes only one packet, so that the owner must retry for the other worker.
    static std::uint16_t on_transmit(std::uint16_t /*port*/, std::uint16_t /*queue*/,
                                     rte_mbuf** given, std::uint16_t count, void* state) {
        DeviceQueue& own = *static_cast<DeviceQueue*>(state);
        const auto user = std::this_thread::get_id();
        own.changes_of_user += std::exchange(own.last_user, user) != user ? 1 : 0;
        count = ++own.calls % 7 == 0 ? std::min<std::uint16_t>(count, 1) : count;
        for (rte_mbuf* mbuf : std::span(given, count)) {
            own.numbers.push_back(load<std::uint32_t>(Frame::of(mbuf).data + number_at));
        }
        return count;
    }

    /// Each step is so short that the shaper makes some packets wait, and lets others pass.
    Instant next_instant() { return {ticks.fetch_add(100, std::memory_order_relaxed), 0}; }

    void receive(std::uint32_t first) {
        burst.mbufs.clear();
        for (std::uint32_t number = first; number < first + at_once; ++number) {
            burst.mbufs.push_back(mbufs[number]);
        }
        burst.begin(interface, other, next_instant());
        for (const std::size_t i : burst.forwarding) {
            step::begin_record(burst.packet(i), 46, {}, false);
            burst.packet(i).actions = Actions::none();
        }
        egress.queue(other, burst, burst.forwarding, interface);
    }

    /// By the counters, which order nothing between the threads.
    std::uint64_t sent() const {
        PortCounts<std::uint64_t> counts;
        egress.transmit_queues().report_sent({}, counts);
        return counts[Stat::tx_packets];
    }

    static PortPlan plan() {
        PortPlan null{"null", DeviceName::parse("net_null0,no-rx=1")};
        null.queue = {.best_effort_aqm = sched::Aqm::none,
                      .rate = Rate{10'000'000'000},
                      .lead = std::chrono::microseconds(1)};
        return null;
    }

    Burst burst;
    Doorbell doorbell{Idle::spin};
    BufferPool pool{BufferKind::of(plan()), packets + 4096, SOCKET_ID_ANY, false};
    Port port{0, plan(), pool, 2, open_dpdk_driver};
    ForwardingTables tables{16, 1};
    Egress egress{port, 2, doorbell, tables};
    Interface interface;
    std::array<DeviceQueue, 2> device_queues;
    std::vector<rte_mbuf*> mbufs;
    std::atomic<sched::Ticks> ticks{0};
};

TEST_F(LentQueue, GoesToAndFroWithoutARaceAndKeepsTheOrder) {
    {
        const std::jthread serving([&](const std::stop_token& stop) {
            while (!stop.stop_requested()) {
                if (!egress.shard(0)->serve(next_instant())) {
                    std::this_thread::yield();
                }
            }
        });
        const auto give_up = std::chrono::steady_clock::now() + std::chrono::minutes(2);
        for (std::uint32_t given = 0; given < packets;) {
            receive(given);
            given += at_once;
            // After every few bursts, the backlog may go and the queue come back.
            while (given % (5 * at_once) == 0 && (sent() < given || egress.owes_queue_to(other))) {
                ASSERT_LT(std::chrono::steady_clock::now(), give_up) << "after " << given;
                std::this_thread::yield();
            }
        }
    }
    const DeviceQueue& lent = device_queues[other];
    EXPECT_EQ(lent.numbers.size(), packets);
    EXPECT_TRUE(std::ranges::is_sorted(lent.numbers));
    EXPECT_GT(lent.changes_of_user, 200);
    EXPECT_TRUE(device_queues[owner].numbers.empty());
}

}  // namespace
}  // namespace hoplax::test
