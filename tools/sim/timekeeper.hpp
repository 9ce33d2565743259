#pragma once

#include "dataplane/packet.hpp"
#include "dataplane/sched/budget.hpp"
#include "tools/traffic/out_flow.hpp"

namespace hoplax {

/// The time in a simulated packet's option.
struct CarriedTime {
    /// By the clock of whoever wrote it.
    sched::Ticks deadline = 0;
    /// Takes the deadline's place.
    std::optional<Budget> budget;
};

/// What a simulated port does with that time, by its node's clock. Each `now` is the true time, on
/// which the schedulers run.
struct Timekeeper {
    static constexpr sched::BudgetScale scale{sched::TickRate()};

    /// What a packet has that is `now` at this node, if its time counts from `origin`.
    CarriedTime stamp(const Marking& marking, sched::Ticks origin, sched::Ticks now) const {
        const auto used = std::chrono::floor<Budget>(Duration(now - origin));
        return {origin + ahead(origin) + marking.slack().count(),
                marking.has_budget() ? std::optional(marking.budget() - used) : std::nullopt};
    }

    sched::Ticks deadline_of(const CarriedTime& time, sched::Ticks now) const {
        return time.budget ? now + scale.ticks(*time.budget) : time.deadline - ahead(now);
    }

    void send_on(CarriedTime& time, const Packet& packet, const sched::LinkDelay& link_delay,
                 sched::Ticks now) const {
        if (time.budget) {
            time.deadline = packet.deadline + ahead(packet.arrival);
        }
        const bool converts = timing && !packet.has(Option::path_paid);
        if (converts ? timing == Timing::budget : time.budget.has_value()) {
            time.budget = scale.left_until(time.deadline - link_delay.of(packet), now + ahead(now));
        } else {
            time.budget = std::nullopt;
        }
    }

    sched::Ticks ahead(sched::Ticks now) const { return clock.after(Duration(now)).count(); }

    ClockError clock;
    std::optional<Timing> timing;
};

}  // namespace hoplax
