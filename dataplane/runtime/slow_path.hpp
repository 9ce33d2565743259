#pragma once

#include <functional>
#include <span>
#include <vector>

#include "dataplane/indices.hpp"
#include "dataplane/punt_reason.hpp"
#include "dataplane/runtime/ring.hpp"
#include "dataplane/token_bucket.hpp"
#include "os/event.hpp"

struct rte_mbuf;

namespace hoplax {

/// Carries packets from the workers to the control thread, which gives them to Linux. Each kind
/// has its own ring, so that a flood of one kind cannot crowd out another.
class SlowPath {
public:
    using Deliver = std::function<void(InterfaceIndex, PuntReason, std::span<const std::uint8_t>)>;

    SlowPath();
    SlowPath(const SlowPath&) = delete;
    SlowPath& operator=(const SlowPath&) = delete;
    ~SlowPath();

    /// The most buffers that can wait here.
    static std::size_t buffers();

    /// A rate limit for each kind, for one receive queue.
    static std::vector<TokenBucket> make_limits();

    /// For workers. Returns false if the ring is full, and the packet stays the caller's.
    bool push(rte_mbuf* mbuf, InterfaceIndex in, PuntReason kind);

    /// For the control thread: delivers up to a burst of each kind. Returns whether any came.
    bool drain(const Deliver& deliver);

    std::size_t waiting() const;

    /// A worker raises this on its way to sleep. A busy one makes no system call, so the control
    /// thread also drains on a timer.
    const Event& event() const { return event_; }

private:
    std::vector<Ring<rte_mbuf*>> rings_;
    Event event_;
};

}  // namespace hoplax
