#include "control/config/edit.hpp"

#include <fmt/ranges.h>

#include "control/config/circuits.hpp"
#include "control/config/ports.hpp"
#include "text/toml.hpp"

namespace hoplax {
namespace {

/// Changes a configuration's circuits, which must then be resolved again.
class CircuitEditor {
public:
    CircuitEditor(const Edit& edit, Config& config)
        : edit_(edit), config_(config), circuits_(config.circuits) {
        keys_.where = "set " + edit.name;
        for (const std::string& setting : edit.settings) {
            keys_.set(parse_setting(setting));
        }
    }

    Edit::Outcome run() {
        const std::optional<std::size_t> place = find();
        const bool may_add = keys_.find("port") != nullptr && keys_.find("rate") != nullptr;
        if (!place && (edit_.removes || !may_add)) {
            refuse_name();
        }
        if (edit_.removes) {
            remove(*place);
            return Edit::Outcome::circuit_removed;
        }
        place ? change(*place) : add();
        return place ? Edit::Outcome::circuit_changed : Edit::Outcome::circuit_added;
    }

private:
    /// The port whose queue the key `port` leads to, if that is given.
    std::optional<PortIndex> named_port() {
        const Node* name = keys_.find("port");
        if (name == nullptr) {
            return std::nullopt;
        }
        const std::vector all = config_.interfaces();
        const auto place = std::ranges::find(all, &interface_named(*name, config_)) - all.begin();
        return config_.port_of(static_cast<InterfaceIndex>(place));
    }

    std::optional<std::size_t> find() {
        const std::optional<PortIndex> port = named_port();
        std::optional<std::size_t> found;
        Node::Keys ports;
        for (std::size_t place = 0; place < circuits_.size(); ++place) {
            const CircuitConfig& one = circuits_[place];
            if (one.name == edit_.name && one.port == port.value_or(one.port)) {
                found = place;
                ports.push_back(one.port_name);
            }
        }
        if (ports.size() > 1) {
            throw InputError("{} ports have a circuit \"{}\"; add port={}", ports.size(),
                             edit_.name, fmt::join(ports, " or port="));
        }
        return found;
    }

    [[noreturn]] void refuse_name() const {
        if (const Node* port = keys_.find("port")) {
            throw InputError("port {} has no circuit \"{}\"{}", port->text, edit_.name,
                             edit_.removes ? "" : ", and a new one needs rate=");
        }
        throw InputError("there is no port or circuit \"{}\"{}; {}", edit_.name,
                         edit_.removes ? "" : " (a new circuit needs port=)",
                         config_.suggestion_for(edit_.name));
    }

    void change(std::size_t place) {
        CircuitConfig& circuit = circuits_[place];
        if (keys_.find("parent") != nullptr) {
            hold_to_port(circuit);
        }
        give_circuit_keys(keys_, circuit);
        circuit.where = keys_.where;
        if (circuit.name != edit_.name) {
            for (CircuitConfig& one : circuits_) {
                if (one.parent == place) {
                    one.parent_name = circuit.name;
                }
            }
            hold_children_of(circuit.name);
        }
    }

    void add() {
        Node table;
        table.children.push_back({Node::Kind::value, "name", keys_.where, edit_.name, {}});
        circuits_.push_back(read_circuit(keys_.with_defaults(&table)));
        hold_children_of(circuits_.back().name);
    }

    void remove(std::size_t place) {
        if (keys_.children.size() > (keys_.find("port") != nullptr ? 1 : 0)) {
            throw InputError("a circuit that is removed takes no key but port=");
        }
        const auto child = std::ranges::find(circuits_, place, &CircuitConfig::parent);
        if (child != circuits_.end()) {
            throw InputError("\"{}\" lies within \"{}\"; first remove it, or change its parent",
                             child->name, edit_.name);
        }
        circuits_.erase(circuits_.begin() + static_cast<std::ptrdiff_t>(place));
    }

    /// It no longer takes its port from its parent.
    static void hold_to_port(CircuitConfig& circuit) {
        if (!circuit.gives("port")) {
            circuit.given.emplace_back("port");
        }
    }

    /// Once a second circuit has that name, it no longer tells which port is meant.
    void hold_children_of(const std::string& name) {
        for (CircuitConfig& one : circuits_) {
            if (one.parent_name == name) {
                hold_to_port(one);
            }
        }
    }

    const Edit& edit_;
    Config& config_;
    std::vector<CircuitConfig>& circuits_;
    Node keys_;
};

}  // namespace

std::string Edit::text_for(Outcome outcome) const {
    if (outcome == Outcome::circuit_removed) {
        return fmt::format("circuit {} is removed", name);
    }
    return fmt::format("{} {} {} {}", outcome == Outcome::port_changed ? "port" : "circuit", name,
                       outcome == Outcome::circuit_added ? "is added, with" : "now has",
                       fmt::join(settings, " "));
}

Edited apply_edit(const Edit& edit, Node file, Config in_force) {
    Edit::Outcome outcome = Edit::Outcome::port_changed;
    if (!in_force.has_interface(edit.name)) {
        outcome = CircuitEditor(edit, in_force).run();
    } else if (edit.removes) {
        throw InputError("{} is a port, and only a circuit can be removed; rate=none ends a VLAN's",
                         edit.name);
    } else {
        set_port_keys(file, edit.name, edit.settings);
    }
    Config config = read_config(file, std::move(in_force.circuits));
    return {std::move(file), std::move(config), outcome};
}

}  // namespace hoplax
