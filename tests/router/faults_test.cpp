#include <rte_mbuf.h>

#include <thread>

#include "tests/router/rig.hpp"

namespace hoplax::test {
namespace {

using DeviceFaults = Rig;

TEST_F(DeviceFaults, AStalledTransmitRingHoldsPacketsBackAndStarvesNoOtherPort) {
    wire(2).stalled = true;
    for (int round = 0; round < 40; ++round) {
        flood(UdpPacket().frame(), 500);
        std::this_thread::sleep_for(1ms);
    }
    EXPECT_TRUE(eventually([] { return plane().status(2).waiting() <= 1000 + burst_size; }));
    const std::uint64_t waiting = plane().status(2).waiting();
    EXPECT_GT(waiting, 1000);
    inject({UdpPacket{.to = ip("10.0.0.2")}.frame()});
    EXPECT_EQ(sent(1, 0).size(), 1);

    plane().set_queue(2, {.best_effort_aqm = sched::Aqm::none});
    wire(2).stalled = false;
    EXPECT_EQ(sent(waiting).size(), waiting);
}

TEST_F(DeviceFaults, AnExhaustedPoolIsCountedAndRecovers) {
    std::vector<rte_mbuf*> hoard;
    while (rte_mbuf* mbuf = rte_pktmbuf_alloc(plane().port(2).pool.get())) {
        hoard.push_back(mbuf);
    }
    plane().send_from_linux(interface_of(2), UdpPacket().frame(), false);
    EXPECT_EQ(count(2, DropReason::no_buffer), 1);
    rte_pktmbuf_free_bulk(hoard.data(), hoard.size());
    plane().send_from_linux(interface_of(2), UdpPacket().frame(), false);
    inject({UdpPacket().frame()});
    EXPECT_EQ(sent(2).size(), 2);
}

}  // namespace
}  // namespace hoplax::test
