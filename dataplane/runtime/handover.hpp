#pragma once

#include <array>
#include <atomic>

#include "dataplane/packet.hpp"
#include "dataplane/runtime/dropper.hpp"
#include "dataplane/runtime/ring.hpp"

namespace hoplax {

/// Carries packets from other threads to the worker that owns a port's scheduler. One ring keeps
/// their order, and each class has places of its own in it, so that no class can push out another.
class Handover {
public:
    /// A power of two.
    explicit Handover(unsigned places_per_class)
        : places_(places_per_class), ring_(4 * places_per_class) {}

    /// For the owner: what exceeds this for a class, the scheduler would only drop. Dropping it
    /// before the ring spares both cores the cache misses of moving it.
    void set_room(const sched::ClassCounts& room);

    /// Drops what finds its class's places taken. `packets` is used up.
    void push(std::span<Packet*> packets, Dropper& dropper);

    /// For the owner. Returns whether there were any.
    bool pop(Batch<Packet*>& packets);

    bool empty() const { return ring_.empty(); }
    std::size_t size() const { return ring_.size(); }

private:
    const unsigned places_;
    Ring<Packet*> ring_;
    alignas(64) std::array<std::atomic<unsigned>, sched::class_names.size()> taken_{};
    std::array<std::atomic<unsigned>, sched::class_names.size()> room_{~0U, ~0U, ~0U};
};

}  // namespace hoplax
