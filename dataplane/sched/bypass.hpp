#pragma once

#include <atomic>
#include <span>

#include "dataplane/sched/budget.hpp"
#include "dataplane/sched/discard_rules.hpp"

namespace hoplax::sched {

/// The way past a scheduler that holds nothing. With no backlog there is nothing to put in order,
/// so any thread may draw link time here, a burst at a time, and send by itself.
///
/// The link's time is kept here while this is open, and by the scheduler while it is closed.
class Bypass {
public:
    Bypass(const Settings& settings, TickRate clock)
        : link_(settings, clock),
          rules_(settings, clock),
          lead_(clock.ticks(settings.lead)),
          link_delay_(settings, clock) {}

    /// Returns how many of the first packets the caller is to send at once: those that the link
    /// has time for, up to one that a rule would drop or cut, or until they have `most_bytes` on
    /// the wire. The rest are for the scheduler.
    std::size_t pass(std::span<Packet* const> packets, Ticks now,
                     std::uint64_t most_bytes = Shaper::plenty);

    const DiscardRules& rules() const { return rules_; }
    const LinkDelay& link_delay() const { return link_delay_; }
    bool is_open() const { return free_at_.load(std::memory_order_relaxed) != closed; }

    // For the scheduler. Each hands over the time at which the link is free.
    void open(Ticks free_at) { free_at_.store(free_at, std::memory_order_relaxed); }
    Ticks close() { return free_at_.exchange(closed, std::memory_order_relaxed); }

private:
    static constexpr Ticks closed = never;

    std::size_t count_spared(std::span<Packet* const> packets, Ticks now) const;

    /// One that has never sent.
    const Shaper link_;
    const DiscardRules rules_;
    const Ticks lead_;
    const LinkDelay link_delay_;
    alignas(64) std::atomic<Ticks> free_at_{closed};
};

}  // namespace hoplax::sched
