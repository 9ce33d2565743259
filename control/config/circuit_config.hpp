#pragma once

#include <algorithm>
#include <optional>
#include <string>
#include <vector>

#include "control/config/stream_settings.hpp"
#include "dataplane/indices.hpp"
#include "dataplane/sched/settings.hpp"
#include "os/address.hpp"

namespace hoplax {

/// A slower link beyond a port: a [[circuit]], a row of a list, or a VLAN with a rate.
struct CircuitConfig {
    /// In bytes.
    static constexpr std::size_t max_name = 200;

    /// The file, and its line or row.
    std::string where;
    /// The keys that it gave itself, as `circuit_keys` names them. The others follow its port.
    std::vector<std::string_view> given;

    std::string name;
    /// Of the port or VLAN that its packets leave by.
    std::string port_name;
    /// As it was given, so it may be empty for a circuit that lies within its VLAN.
    std::string parent_name;
    std::vector<Prefix> to;
    std::vector<Prefix> from;
    /// It stands for the VLAN whose name it has.
    bool is_whole_vlan = false;
    sched::Settings queue;
    /// For streams.
    std::optional<Portion> reservable;

    // `resolve_circuits` works these out.

    PortIndex port = 0;
    InterfaceIndex interface {};
    /// A place in `Config::circuits`, before its own.
    std::optional<std::size_t> parent;

    bool gives(std::string_view key) const { return std::ranges::count(given, key) != 0; }

    /// The `key`'s text must outlive the circuit.
    void note_given(std::string_view key) {
        if (!gives(key)) {
            given.push_back(key);
        }
    }
};

}  // namespace hoplax
