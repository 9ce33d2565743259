#include <rte_mbuf.h>

#include <thread>

#include "ipopt/short_ntp.hpp"
#include "tests/router/rig.hpp"
#include "tools/source/random.hpp"

namespace hoplax::test {
namespace {

using DeviceFaults = Rig;

TEST_F(DeviceFaults, AStalledTransmitRingHoldsPacketsBackAndStarvesNoOtherPort) {
    stop_the_clock();
    wire(2).stalled = true;
    for (int round = 0; round < 40; ++round) {
        flood(UdpPacket().frame(), 500);
        pass(1ms);
    }
    const std::uint64_t waiting = plane().status(2).waiting();
    EXPECT_GT(waiting, 1000);
    EXPECT_LE(waiting, 1000 + burst_size);
    inject({UdpPacket{.to = ip("10.0.0.2")}.frame()});
    EXPECT_EQ(sent(1, 0).size(), 1);

    plane().set_queue(2, {.best_effort_aqm = sched::Aqm::none});
    wire(2).stalled = false;
    EXPECT_EQ(sent(waiting).size(), waiting);
}

TEST_F(DeviceFaults, WhatAPortDropsAsItGoesDownIsNotCountedAsSent) {
    wire(2).stalled = true;
    inject(std::vector(100, UdpPacket().frame()));
    EXPECT_TRUE(eventually([] { return plane().status(2).waiting() == 100; }));
    plane().port(2).up = false;
    EXPECT_TRUE(eventually([&] { return count(2, DropReason::port_down) == 100; }));
    EXPECT_EQ(count(2, Stat::tx_packets) + count(2, Stat::tx_bytes), 0);
}

TEST_F(DeviceFaults, ACaptureOfDropsSeesThoseOfTheHandOver) {
    Published<Capture>& capture = plane().port(1).capture;
    capture.replace(std::make_unique<Capture>(Filter(""), Capture::Wanted{.drops = true}),
                    plane().tables().rcu);
    plane().set_queue(1, {.rate = Rate{1000}});
    while_the_first_worker_stands_still([&] {
        offer(std::vector(1500, UdpPacket{.to = ip("10.0.1.2")}.frame()), 2);
        EXPECT_TRUE(eventually([&] { return count(1, DropReason::handover_full) > 400; }));
    });
    plane().tables().rcu.synchronize();
    std::uint64_t seen = 0;
    capture.get()->read(
        [&](const Capture::Copy& copy) { seen += copy.drop == DropReason::handover_full ? 1 : 0; });
    EXPECT_EQ(seen, count(1, DropReason::handover_full));
    capture.replace(nullptr, plane().tables().rcu);
}

/// The Rig then checks that every packet and buffer is accounted for.
TEST_F(DeviceFaults, NoSequenceOfSettingsUnderLoadBreaksABound) {
    Random random(1);
    wire(1).keeps_outgoing = false;
    for (int round = 0; round < 300; ++round) {
        plane().set_queue(
            1,
            {.policy = static_cast<sched::Policy>(random.below(sched::Policies::names.size() - 1)),
             .discard = static_cast<sched::Discard>(random.below(6)),
             .max_wait = 1s,
             .stale_after = random.below(2) == 0 ? std::optional(1s) : std::nullopt,
             .limit =
                 random.below(3) == 0 ? 1 + static_cast<std::uint32_t>(random.below(1000)) : 1000,
             .capacity = 1000,
             .overflow = static_cast<sched::Overflow>(random.below(sched::overflow_names.size())),
             .rate = Rate{1'000'000ULL << random.below(6)}});
        for (const PortIndex input : {0, 2}) {  // the floods go on into the next change
            const Option option{static_cast<std::uint8_t>(random.below(8)), Hops(3),
                                ShortNtp::at(wall_now() - 3s + random.below(6000) * 1ms)};
            const std::scoped_lock lock(wire(input).mutex);
            wire(input).flood =
                UdpPacket{.to = ip("10.0.1.2"),
                          .from_port = static_cast<std::uint16_t>(round),
                          .options = random.below(2) == 0 ? bytes_of(option) : Bytes()}
                    .frame();
            wire(input).flood_left = 3000;
        }
        std::this_thread::sleep_for(2ms);
        for (const ClassStatus& one : plane().status(1).classes) {
            ASSERT_LE(one.packets, 1000) << "in round " << round;
        }
    }
    inject({}, 0);
    inject({}, 2);
    EXPECT_GT(count(1, DropReason::queue_full), 10'000);
    EXPECT_GT(count(1, Stat::stale), 1000);
}

TEST_F(DeviceFaults, AnExhaustedPoolIsCountedAndRecovers) {
    std::vector<rte_mbuf*> hoard;
    while (rte_mbuf* mbuf = rte_pktmbuf_alloc(plane().port(2).pool.get())) {
        hoard.push_back(mbuf);
    }
    send_from_linux(UdpPacket().frame());
    EXPECT_EQ(count(2, DropReason::no_buffer), 1);
    rte_pktmbuf_free_bulk(hoard.data(), hoard.size());
    send_from_linux(UdpPacket().frame());
    inject({UdpPacket().frame()});
    EXPECT_EQ(sent(2).size(), 2);
}

}  // namespace
}  // namespace hoplax::test
