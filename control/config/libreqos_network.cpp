#include "control/config/libreqos_network.hpp"

#include <fmt/ranges.h>

#include <cmath>

#include "control/config/values.hpp"
#include "os/line_reader.hpp"
#include "os/log.hpp"
#include "text/json_file.hpp"

namespace hoplax::libreqos {
namespace {

std::optional<Rate> lesser(std::optional<Rate> a, std::optional<Rate> b) {
    return a && b ? std::min(a, b) : std::max(a, b);
}

bool is_virtual(const Node& node) {
    const Node* flag = node.find("virtual");
    const Node* type = node.find("type");
    return (flag != nullptr && !flag->as_text().empty() && flag->as_bool()) ||
           (type != nullptr && type->says("virtual"));
}

Rates rates_of_node(const Node& node, const std::string& key) {
    const Node* least = node.find(key + "Min");
    const Rates rates{megabits(node.at(key)), least != nullptr ? megabits(*least) : std::nullopt};
    return {rates.most, std::min(rates.least, rates.most)};
}

}  // namespace

std::optional<Rate> megabits(const Node& value) {
    const std::optional<double> number = to_number(value.as_text());
    if (value.text.empty() || number == 0.0) {
        return std::nullopt;
    }
    if (!number || *number < 1e-3 || *number > 1e6) {
        value.fail("\"{}\" is not a number of Mbit/s from 0.001 to 1000000", value.text);
    }
    return Rate{static_cast<std::uint64_t>(std::llround(*number * 1e6))};
}

CircuitConfig Attachment::circuit(const Side& side, const std::string& name,
                                  const std::string& where, const Rates& rates) const {
    CircuitConfig made = side.defaults;
    made.where = where;
    made.name = Node{Node::Kind::value, "name", where, name + side.suffix, {}}.as(
        parse_name, CircuitConfig::max_name);
    made.parent_name = parent;
    made.queue.rate = lesser(rates.most, ceiling);
    made.queue.min_rate = std::min(rates.least, made.queue.rate);
    for (const std::string_view key : {"name", "parent", "rate", "min_rate"}) {
        made.note_given(key);
    }
    return made;
}

Network::Network(const std::string& path, const Config& config) : path_(path) {
    read_level(load_json(path), std::nullopt, config);
}

// NOLINTNEXTLINE(misc-no-recursion): load_json limits the depth
void Network::read_level(const Node& level, std::optional<std::size_t> parent,
                         const Config& config) {
    if (level.kind != Node::Kind::table && (!level.children.empty() || !level.text.empty())) {
        level.fail("expected an object that has the nodes by their names");
    }
    for (const Node& node : level.children) {
        if (node.kind != Node::Kind::table) {
            node.fail("expected a node: an object with downloadBandwidthMbps and the like");
        }
        const std::size_t place = nodes_.size();
        if (place == max_circuits) {
            node.fail("a tree has at most {} nodes", max_circuits);
        }
        const std::string name(trimmed(node.key));
        std::string id;
        node.read("id", id);
        const bool has_own_id = !id.empty() && ids_.try_emplace(id, place).second;
        Site site{node.where, name, parent, {}};
        if (const auto other = names_.find(name); other != names_.end() && !has_own_id) {
            node.fail("the node at {} has this name too", nodes_[other->second].where);
        } else if (other != names_.end() || config.has_interface(name)) {
            site.name += fmt::format(" ({})", has_own_id ? id : "node");
        }
        if (!is_virtual(node)) {
            site.rates = {rates_of_node(node, "downloadBandwidthMbps"),
                          rates_of_node(node, "uploadBandwidthMbps")};
        }
        names_.emplace(name, place);
        nodes_.push_back(std::move(site));
        if (const Node* children = node.find("children")) {
            read_level(*children, place, config);
        }
    }
}

std::optional<std::size_t> Network::with_id(const std::string& id) const {
    const auto found = ids_.find(id);
    return found != ids_.end() ? std::optional(found->second) : std::nullopt;
}

std::size_t Network::named(const Node& cell) const {
    const auto [first, end] = names_.equal_range(cell.text);
    if (first == end) {
        Node::Keys known;
        for (const auto& [name, place] : names_) {
            known.push_back(name);
        }
        cell.fail("{} has no node \"{}\"; {}", path_, cell.text, suggestion(cell.text, known));
    }
    if (const auto second = std::next(first); second != end) {
        cell.fail("\"{}\" names the nodes at {} and {}, so give the Parent Node ID", cell.text,
                  nodes_[first->second].where, nodes_[second->second].where);
    }
    return first->second;
}

/// Where a branch is too deep, the first to go are nodes no slower than one above them, which limit
/// nothing. Then those furthest from the subscribers go, as they are the fastest.
std::vector<bool> Network::nodes_to_keep(const Side& side) const {
    struct Standing {
        std::optional<Rate> slowest;
        std::size_t depth = 0;
        std::size_t deepest_below = 0;
        std::size_t kept_below = 0;
        bool limits = false;
    };
    std::vector<Standing> all(nodes_.size());
    for (std::size_t place = 0; place < nodes_.size(); ++place) {
        const Standing above = nodes_[place].parent ? all[*nodes_[place].parent] : Standing();
        const std::optional<Rate> rate = nodes_[place].rates[side.direction].most;
        all[place].slowest = lesser(rate, above.slowest);
        all[place].limits = all[place].slowest != above.slowest;
        all[place].depth = all[place].deepest_below = above.depth + (rate ? 1 : 0);
    }
    std::vector<bool> kept(nodes_.size());
    for (std::size_t place = nodes_.size(); place-- > 0;) {
        const Standing& own = all[place];
        kept[place] = nodes_[place].rates[side.direction].most && own.kept_below < side.levels &&
                      (own.limits || own.deepest_below <= side.levels);
        if (const auto parent = nodes_[place].parent) {
            Standing& above = all[*parent];
            above.deepest_below = std::max(above.deepest_below, own.deepest_below);
            above.kept_below = std::max(above.kept_below, own.kept_below + (kept[place] ? 1 : 0));
        }
    }
    return kept;
}

std::vector<Attachment> Network::add_circuits(const Side& side,
                                              std::vector<CircuitConfig>& circuits) const {
    const std::vector<bool> kept = nodes_to_keep(side);
    std::vector<Attachment> attachments;
    Node::Keys left_out;
    for (const Site& node : nodes_) {
        const Attachment above = node.parent ? attachments[*node.parent] : Attachment();
        const Rates& rates = node.rates[side.direction];
        if (kept[attachments.size()]) {
            circuits.push_back(above.circuit(side, node.name, node.where, rates));
            attachments.push_back({circuits.back().name, std::nullopt});
        } else {
            attachments.push_back({above.parent, lesser(above.ceiling, rates.most)});
            if (rates.most) {
                left_out.push_back(node.name);
            }
        }
    }
    if (const std::size_t count = left_out.size(); count != 0) {
        left_out.resize(std::min<std::size_t>(count, 10));
        log::warning(
            "{}: circuits nest at most {} deep, so on port {} these nodes limit each circuit below "
            "them, but not their sum: {}{}",
            path_, max_circuit_depth, side.defaults.port_name, fmt::join(left_out, ", "),
            count > left_out.size() ? fmt::format(" and {} more", count - left_out.size()) : "");
    }
    return attachments;
}

}  // namespace hoplax::libreqos
