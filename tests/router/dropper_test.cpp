#include "dataplane/runtime/dropper.hpp"

#include "tests/router/rig.hpp"
#include "tools/source/random.hpp"

namespace hoplax::test {
namespace {

using Dropping = Rig;

TEST_F(Dropping, GivesEachBufferBackToItsOwnPoolUnlessItIsStillShared) {
    const std::array pools{BufferPool({2048, false}, 1024, 0, false),
                           BufferPool({2048, false}, 1024, 0, false)};
    Random random(1);
    for (int trial = 0; trial < 300; ++trial) {
        const auto is_odd = [&] { return random.below(1 + trial % 40) == 0; };
        const auto fresh = [&] { return pools.at(is_odd() ? 1 : 0).copy_of(Bytes(60)); };
        std::vector<Packet*> packets(1 + random.below(burst_size));
        std::vector<rte_mbuf*> kept;
        for (Packet*& packet : packets) {
            rte_mbuf* mbuf = fresh();
            if (is_odd()) {
                rte_mbuf_refcnt_update(kept.emplace_back(mbuf), 1);
            } else if (is_odd()) {
                rte_pktmbuf_chain(mbuf, fresh());
            } else if (is_odd()) {
                rte_pktmbuf_attach(mbuf, kept.emplace_back(fresh()));
            }
            packet = &record_of(mbuf);
        }
        Counters counters;
        const std::size_t singly = random.below(packets.size());
        {
            Dropper dropper(counters, nullptr, Capture::Side::out);
            for (const Packet* packet : std::span(packets).first(singly)) {
                dropper.drop(*packet, DropReason::expired);
            }
            dropper.drop(std::span(packets).subspan(singly), DropReason::queue_full);
        }
        ASSERT_EQ(counters[DropReason::expired].get(), singly);
        ASSERT_EQ(counters[DropReason::queue_full].get(), packets.size() - singly);
        for (const BufferPool& pool : pools) {
            ASSERT_EQ(pool.in_use(), std::ranges::count(kept, pool.get(), &rte_mbuf::pool));
        }
        rte_pktmbuf_free_bulk(kept.data(), kept.size());
    }
}

}  // namespace
}  // namespace hoplax::test
