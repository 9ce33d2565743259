#pragma once

#include <cstdint>

#include "dataplane/sched/budget.hpp"
#include "ipopt/short_ntp.hpp"

namespace hoplax {

/// The router counts 2^-32 s, NTP's own unit, so that a deadline converts without rounding.
inline constexpr sched::TickRate router_tick_rate{std::int64_t{1} << 32};
inline constexpr sched::BudgetScale router_budget_scale{router_tick_rate};

/// One moment on both of the router's clocks.
struct Instant {
    /// On the scheduler's clock, which never jumps.
    sched::Ticks ticks;
    /// As a full NTP timestamp.
    std::uint64_t ntp;

    ShortNtp short_ntp() const { return ShortNtp(static_cast<std::uint32_t>(ntp >> 16)); }

    /// Puts a deadline on the scheduler's clock, where it no longer wraps.
    sched::Ticks widen(ShortNtp deadline) const {
        return ticks - static_cast<sched::Ticks>(ntp & 0xffff) +
               (deadline - short_ntp()).count() * 0x1'0000;
    }

    sched::Ticks after(Budget budget) const { return ticks + router_budget_scale.ticks(budget); }

    /// Undoes `widen`, rounding down.
    ShortNtp to_short_ntp(sched::Ticks deadline) const {
        return Instant{deadline, ntp + static_cast<std::uint64_t>(deadline - ticks)}.short_ntp();
    }
};

}  // namespace hoplax
