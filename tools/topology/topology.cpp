#include "tools/topology/topology.hpp"

#include <fmt/ranges.h>

#include <algorithm>

#include "os/line_reader.hpp"
#include "tools/topology/attributes.hpp"

namespace hoplax {
namespace {

/// On one line, and cut between characters.
std::string name_from(std::string_view text, std::size_t most) {
    std::string name;
    for (const unsigned char c : text) {
        if (c > ' ' && c != 0x7f) {
            name += static_cast<char>(c);
        } else if (!name.empty() && name.back() != ' ') {
            name += ' ';
        }
    }
    while (most < name.size() && most != 0 && (name[most] & 0xc0) == 0x80) {
        --most;
    }
    return std::string(trimmed(name.substr(0, most)));
}

class TopologyReader {
public:
    TopologyReader(const Node& graph, Notes& notes) : graph_(graph), notes_(notes) {}

    Topology read() {
        const std::vector<const Node*> nodes = items("node");
        name_nodes(nodes);
        const std::vector<std::optional<Place>> places = places_of(nodes, notes_);
        for (std::size_t i = 0; i < nodes.size(); ++i) {
            if (places[i]) {
                topology_.places[topology_.nodes[i]] = *places[i];
            }
            if (has_flag(*nodes[i], "hyperedge")) {
                topology_.junctions.insert(topology_.nodes[i]);
            }
        }
        const bool is_directed = has_flag(graph_, "directed");
        for (const Node* edge : items("edge")) {
            add_edge(*edge, is_directed || has_flag(*edge, "directed"));
        }
        note_names(notes_, "links from a node to itself are left out", loops_);
        note_names(notes_, "parallel links count as one, with the sum of their rates", parallel_);
        return std::move(topology_);
    }

private:
    std::vector<const Node*> items(std::string_view kind) const {
        std::vector<const Node*> found;
        for (const Node& item : graph_.children) {
            if (item.kind == Node::Kind::table && same_letters(item.key, kind)) {
                found.push_back(&item);
            }
        }
        if (found.empty()) {
            graph_.fail("the graph has no {}", kind);
        }
        return found;
    }

    void name_nodes(const std::vector<const Node*>& nodes) {
        std::map<std::string, std::size_t> uses;
        for (const Node* node : nodes) {
            const Node& id = node->at("id");
            if (!numbers_.emplace(id.as_text(), numbers_.size()).second) {
                id.fail("two nodes have the id \"{}\"", id.text);
            }
            const Node* label = attribute_of(*node, {"label", "name"});
            ++uses[topology_.nodes.emplace_back(
                name_from((label != nullptr ? *label : id).text, Topology::max_name))];
        }
        std::vector<std::string> renamed;
        for (std::size_t i = 0; i < nodes.size(); ++i) {
            std::string& name = topology_.nodes[i];
            if (uses[name] == 1 && !name.empty()) {
                continue;
            }
            const std::string label = name;
            std::string id = name_from(nodes[i]->at("id").text, Topology::max_name / 2);
            for (std::size_t other = i; uses.contains(name); other += nodes.size()) {
                name = name_from(label, Topology::max_name - 1 - id.size()) + '#' + id;
                id = std::to_string(other);
            }
            uses[renamed.emplace_back(name)] = 1;
        }
        note_names(notes_, "nodes that share a label are told apart by their ids", renamed);
    }

    const std::string& name_at(const Node& end) const {
        const auto known = numbers_.find(end.as_text());
        if (known == numbers_.end()) {
            end.fail("no node has the id \"{}\"", end.text);
        }
        return topology_.nodes[known->second];
    }

    void add_edge(const Node& edge, bool is_directed) {
        Topology::Link link{name_at(edge.at("source")), name_at(edge.at("target")),
                            rate_of(edge, notes_), delay_of(edge, notes_), edge.where};
        if (link.from == link.to) {
            loops_.push_back(link.from);
            return;
        }
        if (!is_directed && links_.contains({link.to, link.from})) {
            std::swap(link.from, link.to);
        }
        const auto [known, is_new] = links_.try_emplace({link.from, link.to}, links_.size());
        if (is_new) {
            topology_.links.push_back(std::move(link));
            return;
        }
        Topology::Link& first = topology_.links[known->second];
        if (link.rate) {
            const std::uint64_t sum =
                first.rate.value_or(Rate{0}).bits_per_second + link.rate->bits_per_second;
            first.rate = Rate{std::min(sum, max_link_rate.bits_per_second)};
        }
        first.delay = first.delay && link.delay ? std::min(first.delay, link.delay)
                                                : std::max(first.delay, link.delay);
        if (bundles_.insert(known->second).second) {
            parallel_.push_back(link.from + '-' + link.to);
        }
    }

    const Node& graph_;
    Notes& notes_;
    Topology topology_;
    /// Places in the topology's nodes by their ids, and in its links by their ends.
    std::map<std::string, std::size_t> numbers_;
    std::map<std::pair<std::string, std::string>, std::size_t> links_;
    std::set<std::size_t> bundles_;
    std::vector<std::string> loops_;
    std::vector<std::string> parallel_;
};

}  // namespace

Topology Topology::of(const Node& graph, Notes& notes) {
    return TopologyReader(graph, notes).read();
}

void note_names(Notes& notes, std::string_view what, const std::vector<std::string>& names) {
    const std::size_t shown = names.size() <= 6 ? names.size() : 5;
    if (shown != 0) {
        notes.push_back(fmt::format(
            "{}: {}{}", what, fmt::join(std::span(names).first(shown), ", "),
            shown == names.size() ? "" : fmt::format(" and {} more", names.size() - shown)));
    }
}

}  // namespace hoplax
