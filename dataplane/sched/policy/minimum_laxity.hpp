#pragma once

#include <string_view>

#include "dataplane/sched/deadline_heaps.hpp"
#include "dataplane/sched/policy/traits.hpp"

namespace hoplax::sched {

/// Earliest deadline first, however far the packet has still to go.
class MinimumLaxity : public PolicyTraits {
public:
    static constexpr std::string_view name = "ml";

    explicit MinimumLaxity(std::size_t capacity) : pool_(capacity) {}

    void push(const Packet& packet) { pool_.push(heap_, packet); }
    Packet pop(Ticks /*now*/) { return pool_.pop(heap_); }

private:
    DeadlineHeaps pool_;
    DeadlineHeaps::Heap heap_;
};

}  // namespace hoplax::sched
