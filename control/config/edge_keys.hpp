#pragma once

#include "control/config/config.hpp"

/// The keys for the network's edge: dropping, marking, policing and hop counts.
namespace hoplax {

/// Of each kind, on one port.
inline constexpr std::size_t max_rules = 256;

Policing read_policing(const Node& port);
RuleConfig read_drop(const Node& table);
MarkConfig read_mark(const Node& table);
HopSettings read_hop_settings(const Node& table);

/// The option's flags that the keys `discard_expired` and `minimum_laxity` ask for.
std::uint8_t read_option_flags(const Node& table);

/// The key `hops`. None if it is absent or "auto".
std::optional<Hops> read_hops(const Node& table);

}  // namespace hoplax
