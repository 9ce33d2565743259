#pragma once

#include "control/config/config.hpp"

namespace hoplax {

/// What `hoplax set` asks for.
struct Edit {
    enum class Outcome : std::uint8_t {
        port_changed,
        circuit_changed,
        circuit_added,
        circuit_removed
    };
    static constexpr auto outcome_names = std::to_array<std::string_view>(
        {"port_changed", "circuit_changed", "circuit_added", "circuit_removed"});

    /// A line that tells what it has done.
    std::string text_for(Outcome outcome) const;

    /// Of a port, a VLAN or a circuit.
    std::string name;
    /// Each is "KEY=VALUE".
    std::vector<std::string> settings;
    bool removes = false;
};

struct Edited {
    Node file;
    Config config;
    Edit::Outcome outcome;
};

/// What becomes of a configuration's `file` and of what is `in_force` with it. No list is
/// read again. Throws InputError.
Edited apply_edit(const Edit& edit, Node file, Config in_force);

}  // namespace hoplax
