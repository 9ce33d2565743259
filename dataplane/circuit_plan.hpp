#pragma once

#include <optional>
#include <string>
#include <vector>

#include "dataplane/indices.hpp"
#include "dataplane/sched/settings.hpp"
#include "os/address.hpp"

namespace hoplax {

/// A slower link beyond a port. In a port's list of these, a parent comes before its children.
struct CircuitPlan {
    /// No other of its port has it. A circuit that keeps its name keeps its counts.
    std::string name;
    /// The port's own, or one of its VLANs.
    InterfaceIndex interface = {};
    /// A place in the list. With none, it is right under the port.
    std::optional<std::size_t> parent;
    /// It takes the packets that leave by the interface to or from these. The longest prefix wins.
    std::vector<Prefix> to;
    std::vector<Prefix> from;
    /// It stands for its VLAN, and so takes what no prefix there matches.
    bool is_whole_vlan = false;
    /// It always has a rate.
    sched::Settings queue;

    friend bool operator==(const CircuitPlan&, const CircuitPlan&) = default;
};

}  // namespace hoplax
