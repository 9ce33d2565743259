#include "tools/scenario/symmetric.hpp"

#include "control/config/checks.hpp"
#include "tools/scenario/keys.hpp"
#include "tools/scenario/scenario.hpp"

namespace hoplax {

SymmetricScenario read_symmetric(const Node& file) {
    file.allow({"seed", "symmetric", "link_defaults", "duration"});
    SymmetricScenario scenario;
    file.read("seed", scenario.seed, 0, std::numeric_limits<std::int64_t>::max());
    const Node& table = file.at("symmetric");
    table.allow(scenario_keys::symmetric);
    table.read("nodes", scenario.nodes, 1, Scenario::max_nodes);
    table.read("hops", scenario.hops, 1, SymmetricScenario::max_hops);
    if (scenario.hops > scenario.nodes) {
        table.at(table.find("hops") != nullptr ? "hops" : "nodes")
            .fail("a path of {} different nodes needs as many in the network", scenario.hops);
    }
    table.read("load", scenario.load, 0.01, 10);
    table.read("deadline", scenario.deadline, 0, 100'000);
    table.read("margin", scenario.margin, 0, 100'000);
    table.read("arrivals", scenario.arrivals, SymmetricScenario::arrivals_names);
    table.read("packets", scenario.packets, 1, max_simulated_packets);
    if (const Node* duration = file.find("duration")) {
        const double per_slot = scenario.load * static_cast<double>(scenario.nodes) /
                                static_cast<double>(scenario.hops);
        const double packets =
            per_slot * static_cast<double>(duration->as_duration(SymmetricScenario::slot) /
                                           SymmetricScenario::slot);
        if (packets > max_simulated_packets) {
            duration->fail("that would be more than {} packets", max_simulated_packets);
        }
        scenario.packets = static_cast<std::uint64_t>(packets) + 1;
    }
    if (const Node* given = file.find("link_defaults")) {
        given->allow(
            {"policy", "discard", "max_wait", "age_alpha", "age_beta", "limit", "overflow"});
        Node links = *given;
        for (Node& key : links.children) {
            key.text += key.key == "max_wait" && to_number(key.text)
                            ? "ms"
                            : "";  // in slots, like the deadline
        }
        queue_keys().read_from(links, scenario.queue);
        check_queue(links, scenario.queue);
    }
    return scenario;
}

}  // namespace hoplax
