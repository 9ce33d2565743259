#include "control/config/circuit_tree.hpp"

#include <fmt/ranges.h>

#include <map>
#include <utility>

#include "control/config/checks.hpp"
#include "control/config/ports.hpp"

namespace hoplax {
namespace {

using Circuits = std::vector<CircuitConfig>;

/// To fail at, since a circuit does not keep the table that it was read from.
Node place_of(const CircuitConfig& circuit, std::string key = {}) {
    return {Node::Kind::value, std::move(key), circuit.where, {}, {}};
}

void find_given_ports(Config& config) {
    for (CircuitConfig& circuit : config.circuits) {
        if (!circuit.is_whole_vlan && config.has_interface(circuit.name)) {
            place_of(circuit, "name").fail("\"{}\" is the name of a port", circuit.name);
        }
        if (!circuit.gives("port")) {
            if (circuit.parent_name.empty()) {
                place_of(circuit).fail("a circuit needs a `port`, or a `parent` that has one");
            }
            continue;
        }
        Node port = place_of(circuit, "port");
        port.text = circuit.port_name;
        circuit.interface = index_of_interface(port, config);
        circuit.port = config.port_of(circuit.interface);
    }
}

/// The places of the circuits of each name.
using Namesakes = std::map<std::string_view, std::vector<std::size_t>>;

Namesakes namesakes_among(const Circuits& circuits) {
    Namesakes named;
    for (std::size_t place = 0; place < circuits.size(); ++place) {
        named[circuits[place].name].push_back(place);
    }
    return named;
}

const std::vector<std::size_t>& possible_parents(const CircuitConfig& circuit,
                                                 const Namesakes& named) {
    const auto found = named.find(circuit.parent_name);
    if (found == named.end()) {
        Node::Keys names;
        for (const auto& [name, places] : named) {
            names.push_back(name);
        }
        place_of(circuit, "parent")
            .fail("there is no circuit \"{}\"; {}", circuit.parent_name,
                  suggestion(circuit.parent_name, names));
    }
    return found->second;
}

/// Fails unless the `circuit` has few enough above it, each of which `parent_of` gives.
void check_depth(const CircuitConfig& circuit, const auto& parent_of) {
    Node::Keys chain;
    for (const CircuitConfig* one = &circuit; one != nullptr; one = parent_of(*one)) {
        chain.push_back(one->name);
        if (std::ranges::count(chain, one->name) > 1) {
            place_of(*one, "parent")
                .fail("the parents form a loop: {}", fmt::join(chain, " is in "));
        }
        if (chain.size() > 4 * max_circuit_depth) {
            break;
        }
    }
    if (chain.size() > max_circuit_depth) {
        place_of(circuit, "parent")
            .fail("circuits nest at most {} deep, but {}", max_circuit_depth,
                  fmt::join(chain, " is in "));
    }
}

void inherit_ports(Circuits& circuits, const Namesakes& named) {
    const auto lender_of = [&](const CircuitConfig& circuit) -> const CircuitConfig* {
        if (circuit.gives("port")) {
            return nullptr;
        }
        const std::vector<std::size_t>& places = possible_parents(circuit, named);
        if (places.size() > 1) {
            place_of(circuit, "parent")
                .fail("\"{}\" names the circuits at {} and {}, so say which `port` is meant",
                      circuit.parent_name, circuits[places[0]].where, circuits[places[1]].where);
        }
        return &circuits[places.front()];
    };
    for (CircuitConfig& circuit : circuits) {
        check_depth(circuit, lender_of);
        for (const CircuitConfig* one = lender_of(circuit); one != nullptr; one = lender_of(*one)) {
            circuit.port_name = one->port_name;
            circuit.port = one->port;
            circuit.interface = one->interface;
        }
    }
}

void check_names_and_counts(const Config& config, const Namesakes& named) {
    for (const auto& [name, places] : named) {
        std::array<const CircuitConfig*, max_ports> first{};
        for (const std::size_t place : places) {
            const CircuitConfig& circuit = config.circuits[place];
            if (const CircuitConfig* other = std::exchange(first.at(circuit.port), &circuit)) {
                place_of(circuit, "name")
                    .fail("\"{}\" is taken by the circuit at {}", name, other->where);
            }
        }
    }
    std::array<std::size_t, max_ports> counts{};
    for (const CircuitConfig& circuit : config.circuits) {
        if (++counts.at(circuit.port) > max_circuits) {
            place_of(circuit).fail("port {} has more than {} circuits, which is the limit",
                                   config.ports[circuit.port].name, max_circuits);
        }
    }
}

std::optional<std::size_t> parent_for(const CircuitConfig& circuit, const Circuits& circuits,
                                      const Namesakes& named) {
    if (circuit.parent_name.empty()) {
        const auto vlan = named.find(circuit.port_name);  // no other circuit has a port's name
        return vlan == named.end() || circuit.is_whole_vlan ? std::nullopt
                                                            : std::optional(vlan->second.front());
    }
    const std::vector<std::size_t>& places = possible_parents(circuit, named);
    for (const std::size_t place : places) {
        if (circuits[place].port == circuit.port) {
            return place;
        }
    }
    place_of(circuit, "parent")
        .fail("\"{}\" is on port {}, and this circuit is on {}", circuit.parent_name,
              circuits[places.front()].port_name, circuit.port_name);
}

void link_parents(Config& config) {
    Circuits& circuits = config.circuits;
    const Namesakes named = namesakes_among(circuits);
    inherit_ports(circuits, named);
    check_names_and_counts(config, named);
    for (CircuitConfig& circuit : circuits) {
        circuit.parent = parent_for(circuit, circuits, named);
    }
    for (const CircuitConfig& circuit : circuits) {
        check_depth(circuit, [&](const CircuitConfig& one) {
            return one.parent ? &circuits[*one.parent] : nullptr;
        });
    }
}

void refuse_repeated_prefixes(const Circuits& circuits, const std::string& key,
                              std::vector<Prefix> CircuitConfig::*list) {
    std::map<std::pair<InterfaceIndex, Prefix>, const CircuitConfig*> owners;
    for (const CircuitConfig& circuit : circuits) {
        for (const Prefix& prefix : circuit.*list) {
            const auto [owner, is_new] = owners.try_emplace({circuit.interface, prefix}, &circuit);
            if (!is_new) {
                place_of(circuit, key)
                    .fail("{} is given twice: \"{}\" has it at {}", prefix.text(),
                          owner->second->name, owner->second->where);
            }
        }
    }
}

void inherit_queue(CircuitConfig& circuit, const sched::Settings& of_port) {
    const sched::Settings own = std::exchange(circuit.queue, of_port);
    circuit.queue.rate = own.rate;
    circuit.queue.min_rate = own.min_rate;
    for (const Key<sched::Settings>& key : router_queue_keys()) {
        if (key.name != "rate" && circuit.gives(key.name)) {
            key.read(key.value_in(own).value(), circuit.queue);
        }
    }
}

void check_own_queue(const CircuitConfig& circuit) {
    const sched::Settings& queue = circuit.queue;
    if (!queue.rate) {
        place_of(circuit, "rate").fail("a circuit needs a rate of its own, such as 8Mbit");
    }
    if (queue.min_rate > queue.rate) {
        place_of(circuit, "min_rate")
            .fail("it is above the circuit's rate, which is {}", rate_text(*queue.rate));
    }
    const Node place = place_of(circuit);
    check_queue(place, queue);
    refuse_simulator_only(place, queue);
    check_reservable(place, circuit.reservable, queue.rate, false);
}

void put_in_tree_order(Circuits& circuits) {
    // Its port, and then the places from its top-level circuit down to itself.
    using Path = std::vector<std::size_t>;
    std::vector<Path> paths(circuits.size());
    for (std::size_t place = 0; place < circuits.size(); ++place) {
        for (std::optional one = place; one; one = circuits[*one].parent) {
            paths[place].push_back(*one);
        }
        paths[place].push_back(circuits[place].port);
        std::ranges::reverse(paths[place]);
    }
    std::ranges::sort(paths);
    Circuits ordered;
    ordered.reserve(circuits.size());
    std::vector<std::size_t> new_places(circuits.size());
    for (const Path& path : paths) {
        new_places[path.back()] = ordered.size();
        CircuitConfig& circuit = ordered.emplace_back(std::move(circuits[path.back()]));
        if (circuit.parent) {
            circuit.parent = new_places[*circuit.parent];
        }
    }
    circuits = std::move(ordered);
}

}  // namespace

void resolve_circuits(Config& config) {
    find_given_ports(config);
    link_parents(config);
    refuse_repeated_prefixes(config.circuits, "to", &CircuitConfig::to);
    refuse_repeated_prefixes(config.circuits, "from", &CircuitConfig::from);
    for (CircuitConfig& circuit : config.circuits) {
        inherit_queue(circuit, config.ports[circuit.port].queue);
        check_own_queue(circuit);
    }
    put_in_tree_order(config.circuits);
}

}  // namespace hoplax
