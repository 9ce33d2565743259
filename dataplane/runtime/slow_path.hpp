#pragma once

#include <functional>
#include <span>
#include <vector>

#include "dataplane/forward/burst.hpp"
#include "dataplane/forward/linux_trips.hpp"
#include "dataplane/runtime/doorbell.hpp"
#include "dataplane/runtime/punt_limit.hpp"
#include "dataplane/runtime/ring.hpp"

namespace hoplax {

/// Carries packets from the workers to the twins' thread, which gives them to Linux. Each kind has
/// its own ring, so that a flood of one kind cannot crowd out another.
class SlowPath {
public:
    /// Up to a burst, in their order.
    using Frames = std::span<const std::span<std::uint8_t>>;
    using Deliver = std::function<void(InterfaceIndex, PuntReason, Frames)>;
    /// One for each kind.
    using Limits = std::vector<PuntLimit>;

    SlowPath();
    SlowPath(const SlowPath&) = delete;
    SlowPath& operator=(const SlowPath&) = delete;
    ~SlowPath();

    /// The most buffers that can wait here.
    static std::size_t buffers();

    /// For one receive queue.
    static Limits make_limits();

    /// For workers: takes the burst's punted packets, or marks them as dropped.
    void push(Burst& burst, const Burst::Ingress& in, Limits& limits);

    /// For the twins' thread: delivers up to a burst of each kind. Returns whether any came.
    bool drain(const Deliver& deliver);

    /// For the twins' thread: those that `drain` has begun.
    LinuxTrips& trips() { return trips_; }

    /// The twins' thread listens to it before a long sleep.
    Doorbell& doorbell() { return doorbell_; }

private:
    std::vector<Ring<rte_mbuf*>> rings_;
    LinuxTrips trips_;
    Doorbell doorbell_{Idle::sleep};
};

}  // namespace hoplax
