#pragma once

#include "dataplane/packet.hpp"
#include "dataplane/sched/shaper.hpp"

/// The arithmetic of the budget option. On arrival a budget becomes a deadline on the router's own
/// clock, so the scheduler never knows which option a packet has.
namespace hoplax::sched {

/// Converts between budgets and a clock's ticks.
class BudgetScale {
public:
    constexpr explicit BudgetScale(TickRate clock)
        : per_microsecond_(static_cast<std::int64_t>((Wide{clock.per_second} << 30) / 1'000'000)),
          per_tick_(static_cast<std::int64_t>((Wide{1'000'000} << 64) / clock.per_second)) {}

    constexpr Ticks ticks(Budget budget) const {
        return static_cast<Ticks>(Wide{budget.count()} * per_microsecond_ >> 30);
    }

    /// A stay costs the number of times that the clock's microseconds turn over during it. That
    /// is right on average, even if every stay is 0.4 us, so rounding does not add up.
    constexpr Budget left_until(Ticks deadline, Ticks now, Budget most = Budget::max()) const {
        // Coarse, so that a packet that has not waited keeps its budget exactly.
        const std::uint64_t into_this_one =
            (static_cast<std::uint64_t>(Wide{now} * per_tick_) >> 55 | 1) << 55;
        const Wide left = Wide{deadline - now} * per_tick_ + into_this_one;
        return Budget(std::clamp<std::int64_t>(static_cast<std::int64_t>(left >> 64),
                                               Budget::min().count(), most.count()));
    }

private:
    /// With 30 and 64 bits of fraction.
    std::int64_t per_microsecond_;
    std::int64_t per_tick_;
};

/// What a budget pays for the link that a packet leaves by.
class LinkDelay {
public:
    LinkDelay(const Settings& settings, TickRate clock)
        : delay_(clock.ticks(settings.link_delay)), link_(settings, clock) {}

    bool is_free() const { return delay_ == 0; }

    /// Nothing for one whose whole path is paid for.
    Ticks of(const Packet& packet) const {
        return is_free() || packet.has(Option::path_paid)
                   ? 0
                   : delay_ + link_.time_for(link_.wire_size(packet.length));
    }

private:
    Ticks delay_;
    Shaper link_;
};

}  // namespace hoplax::sched
