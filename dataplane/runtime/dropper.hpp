#pragma once

#include <rte_mbuf.h>

#include "dataplane/counters.hpp"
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
            rte_pktmbuf_free_bulk(mbufs_.data(), count_);
        }
    }

    void drop(rte_mbuf* mbuf, DropReason reason) {
        if (capture_ != nullptr) [[unlikely]] {
            capture_->see({&mbuf, 1}, side_, reason);
        }
        counters_[reason] += 1;
        mbufs_[count_++] = mbuf;
    }

    void drop(const sched::Packet& packet, DropReason reason) {
        drop(static_cast<rte_mbuf*>(packet.handle), reason);
    }

private:
    Counters& counters_;
    Capture* capture_;
    Capture::Side side_;
    unsigned count_ = 0;
    std::array<rte_mbuf*, burst_size> mbufs_;
};

}  // namespace hoplax
