#include "tools/scenario/pairs.hpp"

#include <numeric>

#include "tools/source/random.hpp"

namespace hoplax {
namespace {

const Node* demands_in(const Node& table) {
    const Node* demands = table.find("demands");
    return demands != nullptr && !demands->is_none() ? demands : nullptr;
}

void add_choice(std::vector<Demand>& choices, Demand choice) {
    choice.weight += choices.empty() ? 0 : choices.back().weight;
    choices.push_back(choice);
}

}  // namespace

PairDrawer::PairDrawer(Draft& draft) : draft_(draft), nodes_(draft.scenario.nodes.size()) {
    const Scenario& scenario = draft.scenario;
    std::iota(nodes_.begin(), nodes_.end(), 0);
    std::ranges::sort(
        nodes_, {}, [&](std::size_t node) -> auto& { return scenario.nodes[node]; });
    const std::size_t unseen = nodes_.size();
    pieces_.assign(nodes_.size(), unseen);
    for (const std::size_t first : nodes_) {
        for (std::vector<std::size_t> found{first}; !found.empty();) {
            const std::size_t node = found.back();
            found.pop_back();
            if (pieces_[node] == unseen) {
                pieces_[node] = first;
                std::ranges::copy(scenario.links.leading_to(node), std::back_inserter(found));
            }
        }
    }
}

/// A node may be called "*", and then that is the node.
bool PairDrawer::is_any(const Node* end) const {
    return end != nullptr && end->text == "*" && !draft_.has_node("*");
}

bool PairDrawer::is_drawn(const Node& table) const {
    return is_any(table.find("from")) || is_any(table.find("to")) || demands_in(table) != nullptr;
}

PairDrawer::End PairDrawer::end_in(const Node& table, std::string_view key) const {
    const Node* end = demands_in(table) != nullptr ? table.find(key) : &table.at(key);
    if (end != nullptr && end->kind == Node::Kind::array) {
        end->fail(R"(a tree does not go with "*" or `demands`)");
    }
    return end == nullptr || is_any(end) ? End() : draft_.node_named(*end);
}

PairDrawer::Choices PairDrawer::even_choices(End from, End to) const {
    std::vector<std::size_t> sites = nodes_;
    std::erase_if(sites, [this](std::size_t node) {
        return draft_.junctions.contains(draft_.scenario.nodes[node]);
    });
    const std::vector<std::size_t> targets = to ? std::vector{*to} : sites;
    Choices choices;
    for (const std::size_t source : from ? std::vector{*from} : sites) {
        for (const std::size_t target : targets) {
            if (source != target && pieces_[source] == pieces_[target]) {
                add_choice(choices, {source, target, 1});
            }
        }
    }
    return choices;
}

PairDrawer::Choices PairDrawer::demanded_choices(const Node& demands, End from, End to) {
    const auto [all, is_new] = demands_.try_emplace(demands.text);
    if (is_new) {
        all->second = load_demands(draft_.input(demands), draft_.scenario.nodes);
        const auto apart = std::erase_if(all->second, [this](const Demand& demand) {
            return pieces_[demand.from] != pieces_[demand.to];
        });
        if (apart != 0) {
            draft_.notes.push_back(
                fmt::format("{}: no path joins {} of its pairs, and no flow is drawn for those",
                            std::filesystem::path(demands.text).filename().string(), apart));
        }
    }
    Choices choices;
    for (const Demand& demand : all->second) {
        if (demand.from == from.value_or(demand.from) && demand.to == to.value_or(demand.to)) {
            add_choice(choices, demand);
        }
    }
    return choices;
}

std::vector<PairDrawer::Pair> PairDrawer::draw(const Node& table, std::size_t entry,
                                               std::size_t count) {
    if (!table.items("path").empty()) {
        table.at("path").fail(R"(it does not go with "*" or `demands`)");
    }
    const End from = end_in(table, "from");
    const End to = end_in(table, "to");
    const Node* demands = demands_in(table);
    Choices& choices = choices_[{demands != nullptr ? demands->text : "", from, to}];
    if (choices.empty()) {
        choices =
            demands != nullptr ? demanded_choices(*demands, from, to) : even_choices(from, to);
    }
    if (choices.empty()) {
        table.fail("there is no pair of connected nodes to draw{}",
                   demands != nullptr ? " that has a demand above 0" : "");
    }
    // The streams below these are the flows' own.
    Random random(draft_.scenario.seed, (std::uint64_t{1} << 32) + entry);
    std::vector<Pair> pairs;
    while (pairs.size() < count) {
        const Demand& drawn = *std::ranges::lower_bound(
            choices, random.uniform() * choices.back().weight, {}, &Demand::weight);
        pairs.emplace_back(drawn.from, drawn.to);
    }
    return pairs;
}

}  // namespace hoplax
