#pragma once

#include <memory>
#include <optional>

#include "dataplane/circuit_status.hpp"
#include "dataplane/counters.hpp"
#include "dataplane/sched/budget.hpp"
#include "dataplane/sched/contest.hpp"
#include "dataplane/sched/gate.hpp"

namespace hoplax::sched {

/// The rarer numbers of a circuit's own leaf.
struct CircuitCounters {
    Counter late;
    Counter ecn_marked;
    std::array<Counter, queue_drop_reasons.size()> drops;
};

/// A link in a port's tree: the port itself, or a circuit. Each has a leaf for its own packets.
struct alignas(64) Circuit {
    Circuit(const Settings& its_settings, TickRate clock, Store& store, Gate& its_gate);

    /// Keeps every packet, and goes on from where the link was.
    void configure(const Settings& next, TickRate clock, Store& store, Ticks now);

    /// The lines that a packet's way in or out touches: up to the start of the leaf's FloodWatch.
    void prefetch() const { prefetch_from(reinterpret_cast<const char*>(this)); }
    static void prefetch_from(const char* start) {
#pragma GCC unroll 16
        for (std::size_t offset = 0; offset < 9 * 64; offset += 64) {
            __builtin_prefetch(start + offset, 1);
        }
    }

    /// The same for a contender's circuit, whose first line holds it, without a look at either. It
    /// may be null.
    static void prefetch_around(const Contender* its) {
        if (its != nullptr) {
            prefetch_from(reinterpret_cast<const char*>(its));
        }
    }

    bool has_work() const {
        return contest ? !contest->empty() : !leaf->empty();
    }

    /// Only while it has work.
    Claim claim(Ticks now) {
        Claim its = contest ? contest->claim() : leaf->claim(now);
        its.guaranteed_from = std::min(its.guaranteed_from, guaranteed_from());
        return its;
    }

    Ticks guaranteed_from() const {
        return guarantee ? guarantee->free_at() : never;
    }

    Gate& gate;
    /// Null for the port.
    Circuit* parent = nullptr;
    /// Only with circuits within it.
    std::unique_ptr<Contest> contest;
    CircuitId id = 0;
    /// It is in the timing wheel, and not in its parent's contest.
    bool is_throttled = false;
    /// By its own leaf's packets. It is in `wait_unit`s, since a sum of ticks would wrap within
    /// days.
    Counter waited;
    static constexpr std::uint64_t wait_unit = 1024;
    Contender contender{this};
    /// A link of its `min_rate`, if it has one.
    std::unique_ptr<Shaper> guarantee;
    /// Always there.
    std::optional<Leaf> leaf;
    CircuitCounters counters;
    std::size_t children = 0;
    LinkDelay link_delay;
    Settings settings;
};

}  // namespace hoplax::sched
