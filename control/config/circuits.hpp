#pragma once

#include "control/config/config.hpp"

/// A circuit's own keys. circuit_tree.hpp has what depends on its port and on other circuits.
namespace hoplax {

/// Changes those keys of the `circuit` that the `table` has, and notes them as given. It refuses
/// any key that is neither a circuit's nor among the `others`.
void give_circuit_keys(const Node& table, CircuitConfig& circuit, const Node::Keys& others = {});

/// A [[circuit]] or a row of a list, with the keys of `defaults` where it has none.
CircuitConfig read_circuit(const Node& table, CircuitConfig defaults = {});

/// What the [[port]] `table` of a VLAN with a `rate` makes of it.
CircuitConfig read_vlan_circuit(const Node& table);

}  // namespace hoplax
