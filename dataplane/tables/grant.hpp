#pragma once

#include "dataplane/ingress_settings.hpp"
#include "dataplane/instant.hpp"
#include "dataplane/packet.hpp"
#include "dataplane/wire/option_growth.hpp"

namespace hoplax {

/// The deadline that a rule or a stream gives to packets of one family, ready for their records.
struct alignas(32) Grant {
    Grant() = default;

    /// `wait` is in microseconds for a budget, and else in ShortNtp's steps.
    Grant(std::int32_t wait, bool is_budget, Hops count, std::uint8_t its_flags, Family family)
        : delay(is_budget ? router_budget_scale.ticks(Budget(wait)) : sched::Ticks{wait} << 16),
          time(static_cast<std::uint32_t>(wait)),
          clock_bits(is_budget ? 0 : ~0U),
          growth(static_cast<std::uint16_t>(option_growth(family))),
          flags(its_flags),
          hops(static_cast<std::int8_t>(count.count())),
          actions(Action::add_option | Actions(Action::spend_budget).only_if(is_budget) |
                  hop_counting_for(flags, hops)) {}

    Grant(const MarkAction& rule, Family family)
        : Grant(
              rule.budget ? rule.budget->count() : static_cast<std::int32_t>(rule.deadline.count()),
              rule.budget.has_value(), rule.hops.value_or(Hops()), rule.flags, family) {
        finds_hops = !rule.hops;
        if (rule.adds_option) {
            max_length = static_cast<std::uint16_t>(rule.max_size + option_growth(Family::ipv4));
        } else {
            growth = 0;
            actions = Actions::none();
        }
    }

    /// `clock` is the same moment as `now`, as the option tells it.
    void give_to(Packet& packet, sched::Ticks now, std::uint32_t clock) const {
        packet.set_deadline(now + delay, Hops(hops), flags);
        packet.time = time + (clock & clock_bits);
        packet.length += growth;
        packet.actions |= actions;
    }

    sched::Ticks delay = 0;
    std::uint32_t time = 0;
    /// None for a budget, whose time does not count from the clock's.
    std::uint32_t clock_bits = 0;
    std::uint16_t growth = 0;
    std::uint8_t flags = 0;
    std::int8_t hops = 0;
    Actions actions = Actions::none();
    /// Of an IP packet with the option.
    std::uint16_t max_length = 0xffff;
    /// The count is the one discovered for each destination.
    bool finds_hops = false;
};

}  // namespace hoplax
