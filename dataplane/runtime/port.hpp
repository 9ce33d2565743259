#pragma once

#include <atomic>
#include <memory>
#include <vector>

#include "dataplane/counters.hpp"
#include "dataplane/device/device.hpp"
#include "dataplane/indices.hpp"
#include "dataplane/runtime/capture.hpp"
#include "dataplane/tables/rcu.hpp"

namespace hoplax {

/// A device, with what the workers need to know of it. Its queue is an Egress.
struct Port {
    Port(PortIndex port_index, PortPlan port_plan, BufferPool& buffers, std::size_t workers,
         OpenDriver open_driver)
        : index(port_index),
          plan(std::move(port_plan)),
          pool(buffers),
          counters(workers + 1),
          device(plan, workers, pool, std::move(open_driver)),
          running(&device) {}

    /// Null unless the port can send.
    const Device* device_if_up() const {
        return up.load(std::memory_order_relaxed) ? running.load(std::memory_order_acquire)
                                                  : nullptr;
    }

    const PortIndex index;
    /// The worker that runs its scheduler. It is set before the workers start.
    std::size_t owner = 0;
    PortPlan plan;
    BufferPool& pool;
    /// One set for each worker, and one for the other threads, which count different things.
    std::vector<Counters> counters;
    Device device;
    /// The device, while workers may use it. They hold it no longer than one round.
    std::atomic<const Device*> running;
    /// Switched on. Frames are taken in, even if the carrier has yet to be reported.
    std::atomic<bool> enabled{false};
    /// Switched on, and with a carrier.
    std::atomic<bool> up{false};
    Published<Capture> capture;
};

}  // namespace hoplax
