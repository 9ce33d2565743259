#include "tools/scenario/draft.hpp"

#include "tools/topology/topology.hpp"

namespace hoplax {

const std::string& Draft::name_in(const Node& name) {
    const auto is_control = [](unsigned char c) { return c < ' '; };
    if (name.as_text().empty() || name.text.size() > Topology::max_name ||
        std::ranges::any_of(name.text, is_control)) {
        name.fail("a name has 1 to {} printable characters", Topology::max_name);
    }
    return name.text;
}

std::size_t Draft::node_named(const Node& name) const {
    const auto known = numbers_.find(name_in(name));
    if (known == numbers_.end()) {
        name.fail("no link has the node \"{}\"; {}", name.text,
                  suggestion(name.text, Node::Keys(scenario.nodes.begin(), scenario.nodes.end())));
    }
    return known->second;
}

std::size_t Draft::add_node(const Node& name) {
    const auto [known, is_new] = numbers_.try_emplace(name_in(name), numbers_.size());
    if (numbers_.size() > Scenario::max_nodes) {
        name.fail("a scenario has at most {} nodes", Scenario::max_nodes);
    }
    if (is_new) {
        scenario.nodes.push_back(name.text);
    }
    return known->second;
}

std::string Draft::input(const Node& name) {
    std::string path = folder_ / name.as_text();
    if (std::error_code absent; !std::filesystem::exists(path, absent)) {
        name.fail("there is no file {}", path);
    }
    if (std::ranges::count(scenario.inputs, path) == 0) {
        scenario.inputs.push_back(path);
    }
    return path;
}

}  // namespace hoplax
