#pragma once

#include "control/config/config.hpp"

/// The keys for the network's edge: marking, policing and hop counts.
namespace hoplax {

inline constexpr std::size_t max_marks = 256;

Policing read_policing(const Node& port);
MarkConfig read_mark(const Node& table);
HopSettings read_hop_settings(const Node& table);

/// The option's flags that the keys `discard_expired` and `minimum_laxity` ask for.
std::uint8_t read_option_flags(const Node& table);

/// The key `hops`. None if it is absent or "auto".
std::optional<Hops> read_hops(const Node& table);

}  // namespace hoplax
