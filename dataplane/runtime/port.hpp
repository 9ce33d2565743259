#pragma once

#include <atomic>
#include <memory>
#include <vector>

#include "dataplane/indices.hpp"
#include "dataplane/runtime/egress.hpp"

namespace hoplax {

/// All that the forwarding plane keeps for one port.
struct Port {
    Port(PortIndex port_index, PortPlan port_plan, BufferPool& buffers, std::size_t workers,
         std::size_t owning_worker, Doorbell& owner_bell)
        : index(port_index),
          owner(owning_worker),
          plan(std::move(port_plan)),
          pool(buffers),
          counters(workers + 1),
          egress(plan.queue, counters[owner], owner_bell, capture) {}

    Counters& control_counters() { return counters.back(); }

    /// Null unless the port can send.
    const Device* device_if_up() const {
        return up.load(std::memory_order_relaxed) ? running.load(std::memory_order_acquire)
                                                  : nullptr;
    }

    const PortIndex index;
    /// The worker that owns `egress`.
    const std::size_t owner;
    PortPlan plan;
    BufferPool& pool;
    /// One set for each worker, and one for the control thread.
    std::vector<Counters> counters;
    std::unique_ptr<Device> device;
    /// The device, while workers may use it. They hold it no longer than one round.
    std::atomic<const Device*> running{nullptr};
    /// Switched on. Frames are taken in, even if word of the carrier has yet to come.
    std::atomic<bool> enabled{false};
    /// Switched on, and with a carrier.
    std::atomic<bool> up{false};
    /// Its policy tells flows apart.
    std::atomic<bool> needs_flows{false};
    Published<Capture> capture;
    Egress egress;
};

using Ports = std::vector<std::unique_ptr<Port>>;

}  // namespace hoplax
