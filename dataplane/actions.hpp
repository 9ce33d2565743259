#pragma once

#include <cstdint>

#include "ipopt/option.hpp"

namespace hoplax {

/// What `depart` is to do to a packet's headers.
enum class Action : std::uint16_t {
    /// Lower the hop count of its option.
    count_hop = 1,
    /// Address it to its next hop, and lower its TTL.
    forward = 2,
    add_option = 4,
    /// Its option has a budget, which pays for the stay.
    spend_budget = 8,
    /// Write all of its option anew, from the record.
    write_option = 16,
    /// The same, for a change of timing.
    convert_option = 32,
    strip_option = 64,
    /// Set its ECN bits to "congestion experienced".
    mark_congestion = 128,
};

class Actions {
public:
    Actions() = default;
    constexpr Actions(Action one) : bits_(static_cast<std::uint16_t>(one)) {}

    static constexpr Actions none() { return Actions(0U); }
    constexpr Actions only_if(bool wanted) const { return Actions(wanted ? bits_ : 0U); }

    constexpr bool has(Actions any) const { return (bits_ & any.bits_) != 0; }

    constexpr Actions among(Actions some) const { return Actions(unsigned{bits_} & some.bits_); }

    friend constexpr bool operator==(Actions, Actions) = default;
    constexpr void operator|=(Actions more) { bits_ |= more.bits_; }
    constexpr void operator-=(Actions fewer) { bits_ &= ~fewer.bits_; }

private:
    constexpr explicit Actions(unsigned bits) : bits_(static_cast<std::uint16_t>(bits)) {}

    std::uint16_t bits_;
};

constexpr Actions operator|(Actions a, Actions b) {
    a |= b;
    return a;
}

constexpr Actions operator-(Actions a, Actions b) {
    a -= b;
    return a;
}

constexpr Actions operator|(Action a, Action b) {
    return Actions(a) | Actions(b);
}

/// For an option with these fields.
constexpr Actions hop_counting_for(std::uint8_t flags, int hops) {
    return Actions(Action::count_hop)
        .only_if((flags & Option::minimum_laxity) == 0 && hops != Hops::least);
}

/// All that concern the option.
inline constexpr Actions option_actions = Action::count_hop | Action::add_option |
                                          Action::spend_budget | Action::write_option |
                                          Action::convert_option | Action::strip_option;

}  // namespace hoplax
