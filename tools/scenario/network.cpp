#include "tools/scenario/network.hpp"

#include "control/config/keys.hpp"
#include "tools/scenario/keys.hpp"
#include "tools/scenario/link_tables.hpp"
#include "tools/scenario/links.hpp"
#include "tools/scenario/tables.hpp"
#include "tools/source/random.hpp"

namespace hoplax {
namespace {

bool gives_place(const Node& node) {
    return node.find("latitude") != nullptr || node.find("longitude") != nullptr;
}

void read_places(const Node& file, Scenario& scenario) {
    for (const Node* node : file.items("node")) {
        if (gives_place(*node)) {
            scenario.places[node->at("name").as_text()] = {
                node->at("latitude").as_number(-90, 90),
                node->at("longitude").as_number(-180, 180)};
        }
    }
}

void add_link(const Node& table, Draft& draft) {
    table.allow(scenario_keys::link());
    Scenario::Links& links = draft.scenario.links;
    const Scenario::Link link{draft.add_node(table.at("from")), draft.add_node(table.at("to"))};
    if (link.from == link.to || links.between(link.from, link.to) != links.size()) {
        table.fail("{}", link.from == link.to ? "a link joins two different nodes"
                                              : "this link is given twice");
    }
    if (links.size() == Scenario::max_links) {
        table.fail("a scenario has at most {} links", Scenario::max_links);
    }
    links.push_back(link);
}

/// Until the flows are known such a link has the greatest rate, for the keys that need one.
void await_fitted_rate(Node& table) {
    if (const Node* least = table.find("min_rate"); least != nullptr && !least->is_none()) {
        least->fail("it does not go with a rate that is fitted");
    }
    set_text(table, "rate", "1000Gbit");
}

void read_links(const Node& file, Draft& draft) {
    constexpr std::array<std::string_view, 2> kinds_of_rates{"given", "fitted"};
    bool is_fitted = false;
    file.read("rates", is_fitted, kinds_of_rates);
    std::vector<Node> tables = link_tables(file, is_fitted, draft);
    std::set<std::size_t> fitted;
    const Scenario::Links& links = draft.scenario.links;
    for (Node& table : tables) {
        if (is_fitted && table.find("rate") == nullptr) {
            await_fitted_rate(table);
            fitted.insert(links.size());
        }
        add_link(table, draft);
    }
    if (is_fitted && fitted.empty() && !tables.empty()) {
        draft.notes.emplace_back("no rate is fitted, since each link is given its own");
    }
    complete_links(draft.scenario, tables);
    for (std::size_t i = 0; i < links.size(); ++i) {
        if (fitted.contains(i < tables.size() ? i : links.between(links[i].to, links[i].from))) {
            draft.fitted_links.push_back(i);
        }
    }
}

void read_clocks(const Node& file, Draft& draft) {
    Scenario& scenario = draft.scenario;
    ClockError spread;
    for (const Key<ClockError>& key : clock_keys()) {
        if (const Node* most = file.find(fmt::format("{}_spread", key.name))) {
            key.read(*most, spread);
        }
    }
    Random random(scenario.seed, Scenario::max_flows + 1);
    const auto either_way = [&](double most) { return (2 * random.uniform() - 1) * most; };
    for (std::size_t node = 0; node < scenario.nodes.size(); ++node) {
        scenario.clocks.push_back(
            {from_seconds(either_way(in_seconds(spread.offset))), either_way(spread.drift_ppm)});
    }
    const Node::Keys of_place{"name", "latitude", "longitude"};
    for (const Node* table : file.items("node")) {
        ClockError own;
        clock_keys().read(*table, own, of_place);
        const std::size_t node = draft.node_named(table->at("name"));
        if (!gives_place(*table) || table->children.size() > of_place.size()) {
            scenario.clocks[node] = own;
        }
    }
}

}  // namespace

void read_network(const Node& file, Draft& draft) {
    file.read("routing", draft.scenario.routing, routing_names);
    read_places(file, draft.scenario);
    read_links(file, draft);
    read_clocks(file, draft);
}

}  // namespace hoplax
