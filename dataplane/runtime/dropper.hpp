#pragma once

#include <rte_mbuf.h>

#include "dataplane/counters.hpp"
#include "dataplane/device/record.hpp"
#include "dataplane/runtime/capture.hpp"

namespace hoplax {

/// Drops up to a burst of packets: shows them to a capture, counts them, and frees them in bulk
/// when it goes.
class Dropper {
public:
    /// `capture` may be null.
    Dropper(Counters& counters, Capture* capture, Capture::Side side)
        : counters_(counters), capture_(capture), side_(side) {}
    Dropper(const Dropper&) = delete;
    Dropper& operator=(const Dropper&) = delete;

    ~Dropper() {
        if (count_ != 0) {
            put_back();
        }
    }

    void drop(rte_mbuf* mbuf, DropReason reason) {
        if (capture_ != nullptr) [[unlikely]] {
            capture_->see({&mbuf, 1}, side_, reason);
        }
        counters_[reason] += 1;
        if (is_plain(mbuf) && mbuf->pool == pool_) [[likely]] {
            mbufs_[count_++] = mbuf;
        } else {
            free_other(mbuf);
        }
    }

    void drop(const Packet& packet, DropReason reason) { drop(mbuf_of(packet), reason); }

    /// There must be some.
    void drop(std::span<Packet* const> packets, DropReason reason);

private:
    /// It can go back to its pool as it is, which takes no look at its second cache line.
    static bool is_plain(const rte_mbuf* mbuf) {
        return rte_mbuf_refcnt_read(mbuf) == 1 && mbuf->nb_segs == 1 && RTE_MBUF_DIRECT(mbuf);
    }

    void free_other(rte_mbuf* mbuf);
    void put_back();

    Counters& counters_;
    Capture* capture_;
    Capture::Side side_;
    /// Plain buffers of one pool, on their way back to it.
    rte_mempool* pool_ = nullptr;
    std::size_t count_ = 0;
    std::array<rte_mbuf*, burst_size> mbufs_;
};

}  // namespace hoplax
