#include "tools/scenario/flow_paths.hpp"

namespace hoplax {

Scenario::Path read_path(const Node& table, const Draft& draft, Routes& routes) {
    const Scenario& scenario = draft.scenario;
    if (table.items("path").empty()) {
        auto path =
            routes.path(draft.node_named(table.at("from")), draft.node_named(table.at("to")));
        if (path.size() < 2) {
            table.fail("there is no path of links from {} to {}", table.at("from").text,
                       table.at("to").text);
        }
        return path;
    }
    Scenario::Path path;
    for (const Node* step : table.items("path")) {
        const std::size_t node = draft.node_named(*step);
        if (std::ranges::count(path, node) != 0) {
            step->fail("it comes to {} twice", step->text);
        }
        if (!path.empty() && scenario.link_between(path.back(), node) == scenario.links.size()) {
            step->fail("there is no link from {} to {}", scenario.nodes[path.back()], step->text);
        }
        path.push_back(node);
    }
    const auto differs = [&](std::string_view key, std::size_t node) {
        return table.find(key) != nullptr && draft.node_named(table.at(key)) != node;
    };
    if (path.size() < 2 || differs("from", path.front()) || differs("to", path.back())) {
        table.at("path").fail("it must lead over at least one link, from `from` to `to`");
    }
    return path;
}

std::vector<Scenario::Path> read_tree(const Node& table, const Draft& draft, Routes& routes) {
    constexpr std::size_t most_receivers = 64;
    const std::size_t source = draft.node_named(table.at("from"));
    std::vector<Scenario::Path> paths;
    for (const Node* receiver : table.items("to")) {
        // The shortest paths to the source form a tree, and those from it need not.
        Scenario::Path path = routes.path(draft.node_named(*receiver), source);
        std::ranges::reverse(path);
        if (path.size() == 1) {
            receiver->fail("{} is where the tree starts", receiver->text);
        }
        if (path.empty()) {
            receiver->fail("there is no path of links from {} to {}", table.at("from").text,
                           receiver->text);
        }
        if (std::ranges::count(paths, path) != 0) {
            receiver->fail("{} is given twice", receiver->text);
        }
        paths.push_back(std::move(path));
    }
    if (paths.empty() || paths.size() > most_receivers || !table.items("path").empty()) {
        table.at("to").fail("a tree has 1 to {} receivers, and no `path`", most_receivers);
    }
    return paths;
}

}  // namespace hoplax
