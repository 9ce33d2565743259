#include "control/config/circuits.hpp"

#include "control/config/keys.hpp"

namespace hoplax {
namespace {

void give_keys(const KeyTable<CircuitConfig>& keys, const Node& table, CircuitConfig& circuit) {
    for (const Key<CircuitConfig>& key : keys) {
        if (const Node* node = table.find(key.name)) {
            key.read(*node, circuit);
            circuit.note_given(key.name);
        }
    }
}

}  // namespace

void give_circuit_keys(const Node& table, CircuitConfig& circuit, const Node::Keys& others) {
    table.allow(others, circuit_keys().names());
    give_keys(circuit_keys(), table, circuit);
}

CircuitConfig read_circuit(const Node& table, CircuitConfig defaults) {
    CircuitConfig circuit = std::move(defaults);
    circuit.where = table.where;
    give_circuit_keys(table, circuit);
    for (const std::string_view key : {"name", "rate"}) {
        if (!circuit.gives(key)) {
            table.fail("the key \"{}\" is missing", key);
        }
    }
    return circuit;
}

CircuitConfig read_vlan_circuit(const Node& table) {
    CircuitConfig circuit;
    circuit.where = table.at("rate").where;
    circuit.name = circuit.port_name = table.at("name").text;
    circuit.given = {"name", "port"};
    circuit.is_whole_vlan = true;
    give_keys(circuit_queue_keys(), table, circuit);
    return circuit;
}

}  // namespace hoplax
