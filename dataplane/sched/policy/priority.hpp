#pragma once

#include "dataplane/sched/policy/fifo.hpp"

namespace hoplax::sched {

/// Packets with a deadline before the rest, oldest first: what a DSCP priority queue gives.
class Priority : public Fifo {
public:
    static constexpr std::string_view name = "priority";
    static constexpr bool holds_best_effort = false;

    using Fifo::Fifo;
};

}  // namespace hoplax::sched
