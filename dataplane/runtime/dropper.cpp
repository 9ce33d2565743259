#include "dataplane/runtime/dropper.hpp"

#include <utility>

namespace hoplax {

void Dropper::drop(std::span<Packet* const> packets, DropReason reason) {
    if (count_ == 0) {
        pool_ = mbuf_of(*packets.front())->pool;
    }
    // As many as can go without a call.
    const rte_mempool* pool = capture_ == nullptr ? pool_ : nullptr;
    std::size_t taken = 0;
    rte_mbuf** places = &mbufs_[count_];
    for (const Packet* packet : packets) {
        rte_mbuf* mbuf = mbuf_of(*packet);
        if (!is_plain(mbuf) || mbuf->pool != pool) [[unlikely]] {
            break;
        }
        places[taken++] = mbuf;
    }
    count_ += taken;
    counters_[reason] += taken;
    for (const Packet* packet : packets.subspan(taken)) {
        drop(*packet, reason);
    }
}

void Dropper::free_other(rte_mbuf* mbuf) {
    if (!is_plain(mbuf)) {
        rte_pktmbuf_free(mbuf);
        return;
    }
    if (count_ != 0) {
        put_back();
    }
    pool_ = mbuf->pool;
    mbufs_[count_++] = mbuf;
}

void Dropper::put_back() {
    rte_mempool_put_bulk(pool_, reinterpret_cast<void**>(mbufs_.data()),
                         static_cast<unsigned>(std::exchange(count_, 0)));
}

}  // namespace hoplax
