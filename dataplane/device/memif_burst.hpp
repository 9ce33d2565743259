#pragma once

#include <atomic>

namespace hoplax {

/// Keeps the memory of every memif port mapped while it lives. Hold one around each burst.
///
/// When a memif's peer leaves, DPDK's interrupt thread unmaps the rings at once, also under a
/// worker that is copying a frame. The driver has no event for that.
class MemifBurst {
public:
    MemifBurst();
    MemifBurst(const MemifBurst&) = delete;
    MemifBurst& operator=(const MemifBurst&) = delete;
    ~MemifBurst() { under_way_.fetch_sub(1, std::memory_order_release); }

private:
    std::atomic<unsigned>& under_way_;
};

}  // namespace hoplax
