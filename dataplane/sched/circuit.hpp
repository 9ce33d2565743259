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

    /// What a turn touches. A contender lies at the start of its circuit, so either will do.
    static void prefetch_start(const void* circuit_or_its_contender) {
        prefetch(circuit_or_its_contender, 2 + Leaf::busy_lines);
    }

    bool has_work() const { return contest ? !contest->empty() : !leaf->empty(); }

    /// Only while it has work.
    Claim claim(Ticks now) {
        Claim its = contest ? contest->claim() : leaf->claim(now);
        its.guaranteed_from = std::min(its.guaranteed_from, guaranteed_from());
        return its;
    }

    Ticks guaranteed_from() const { return guarantee ? guarantee->free_at() : never; }

    /// It has had nothing to send, and that earns no credit.
    void idle_until(Ticks time) {
        gate.shaper.idle_until(time);
        if (guarantee) {
            guarantee->idle_until(time);
        }
    }

    /// For what it sends ahead of best effort. Its debt is small, so that what it sends beyond its
    /// guarantee cannot put that off for long.
    void charge_guarantee(std::uint64_t bytes, Ticks now) {
        if (guarantee && guarantee->is_ready(now + guarantee->time_for(4 * full_frame))) {
            guarantee->resume(now);
            guarantee->charge(bytes);
        }
    }

    /// Whether it has room, and would give that to a deadline packet from below that came now.
    bool lets_overtake(Ticks now) const {
        return gate.shaper.is_ready(now) && (!contest || contest->lets_overtake(now));
    }

    Contender contender{this};
    Gate& gate;
    /// Null for the port.
    Circuit* parent = nullptr;
    /// Only with circuits within it.
    std::unique_ptr<Contest> contest;
    /// A link of its `min_rate`, if it has one.
    std::unique_ptr<Shaper> guarantee;
    CircuitId id = 0;
    /// It is in the timing wheel, and not in its parent's contest.
    bool is_throttled = false;
    /// By its own leaf's packets. It is in `wait_unit`s, since a sum of ticks would wrap within
    /// days.
    Counter waited;
    static constexpr std::uint64_t wait_unit = 1024;
    /// Always there.
    std::optional<Leaf> leaf;
    CircuitCounters counters;
    LinkDelay link_delay;
    Settings settings;
};

}  // namespace hoplax::sched
