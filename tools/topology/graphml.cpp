#include <pugixml.hpp>

#include <algorithm>
#include <map>

#include "os/line_reader.hpp"
#include "tools/topology/graph_file.hpp"

namespace hoplax {
namespace {

/// Without the prefix of its namespace.
std::string_view tag_of(pugi::xml_node element) {
    const std::string_view name = element.name();
    return name.substr(name.find(':') + 1);
}

/// pugixml expands no entity that a document defines, and fetches nothing.
class GraphmlReader {
public:
    GraphmlReader(std::string_view text, const std::string& name) : name_(name) {
        for (std::size_t at = 0; (at = text.find('\n', at)) != std::string_view::npos; ++at) {
            line_ends_.push_back(static_cast<std::ptrdiff_t>(at));
        }
        const pugi::xml_parse_result result = document_.load_buffer(
            text.data(), text.size(), pugi::parse_default, pugi::encoding_utf8);
        if (!result) {
            throw InputError("{}: the XML is broken or cut off: {}", where(result.offset),
                             result.description());
        }
    }

    Node read() {
        const pugi::xml_node root = document_.document_element();
        if (tag_of(root) != "graphml") {
            throw InputError("{} is not GraphML: it starts with <{:.40}>, and not <graphml>", name_,
                             root.name());
        }
        pugi::xml_node graph;
        for (const pugi::xml_node element : root) {
            if (tag_of(element) == "key") {
                add_key(element);
            } else if (tag_of(element) == "graph" && !std::exchange(graph, element).empty()) {
                throw InputError("{}: the file has a second graph", where(element.offset_debug()));
            }
        }
        graph_.where = name_;
        add_graph(graph, 0);
        return std::move(graph_);
    }

private:
    std::string where(std::ptrdiff_t offset) const {
        return fmt::format("{}:{}", name_,
                           std::ranges::lower_bound(line_ends_, offset) - line_ends_.begin() + 1);
    }

    void add_key(pugi::xml_node key) {
        const char* id = key.attribute("id").value();
        const std::string name = fmt::format("{:.64}", key.attribute("attr.name").as_string(id));
        names_[id] = name;
        const pugi::xml_node given =
            key.find_child([](pugi::xml_node child) { return tag_of(child) == "default"; });
        const std::string_view kind = key.attribute("for").as_string("all");
        for (const char* own : {"node", "edge"}) {
            if (!given.empty() && (kind == own || kind == "all")) {
                defaults_[own].emplace_back(name, given.text().get());
            }
        }
    }

    /// A group of yEd is a node that holds a graph.
    void add_graph(pugi::xml_node graph, int depth) {
        constexpr int deepest = 32;
        const bool is_directed = graph.attribute("edgedefault").value() == directed;
        for (const pugi::xml_node element : graph) {
            const std::string_view tag = tag_of(element);
            if (tag == "hyperedge" || depth == deepest) {
                throw InputError("{}: {}", where(element.offset_debug()),
                                 depth == deepest ? "graphs nest too deeply"
                                                  : "write a hyperedge as a node with edges");
            }
            const pugi::xml_node inner =
                element.find_child([](pugi::xml_node child) { return tag_of(child) == "graph"; });
            if (tag == "node" || tag == "edge") {
                graph_.children.push_back(item_of(element, is_directed));
            }
            add_graph(inner, depth + 1);
        }
    }

    Node item_of(pugi::xml_node element, bool is_directed) {
        Node item{
            Node::Kind::table, std::string(tag_of(element)), where(element.offset_debug()), {}, {}};
        for (const char* own : {"id", "source", "target"}) {
            if (const pugi::xml_attribute attribute = element.attribute(own)) {
                add_value(item, own, attribute.value());
            }
        }
        if (item.key == "edge") {
            add_value(item, directed,
                      element.attribute("directed").as_bool(is_directed) ? "1" : "0");
        }
        for (const pugi::xml_node data : element) {
            const char* key = data.attribute("key").value();
            const auto known = names_.find(key);
            if (tag_of(data) == "data" && !data.text().empty()) {
                add_value(item, known != names_.end() ? known->second : key, data.text().get());
            }
        }
        // Of two with one name, the first counts.
        add_value(item, "label", drawn_label(element));
        for (const auto& [name, text] : defaults_[item.key]) {
            add_value(item, name, text);
        }
        return item;
    }

    /// yEd keeps a node's name with its shape.
    static std::string_view drawn_label(pugi::xml_node element) {
        for (const pugi::xml_node data : element) {
            if (tag_of(data) != "data") {
                continue;
            }
            const pugi::xml_node label = data.find_node([](pugi::xml_node part) {
                return tag_of(part) == "NodeLabel" && !trimmed(part.text().get()).empty();
            });
            if (!label.empty()) {
                return label.text().get();
            }
        }
        return {};
    }

    void add_value(Node& item, std::string_view key, std::string_view text) {
        // A default is copied to every node, and nothing that is of use here is long.
        constexpr std::size_t longest = 1000;
        if (++values_ > max_graph_values) {
            item.fail("a graph has at most {} nodes, edges and attributes", max_graph_values);
        }
        if (!text.empty()) {
            item.children.push_back({Node::Kind::value,
                                     std::string(key),
                                     item.where,
                                     std::string(text.substr(0, longest)),
                                     {}});
        }
    }

    static constexpr std::string_view directed = "directed";

    const std::string& name_;
    std::vector<std::ptrdiff_t> line_ends_;
    pugi::xml_document document_;
    /// Of the attributes, by the ids of their keys.
    std::map<std::string, std::string> names_;
    /// The names and values, for nodes and for edges.
    std::map<std::string, std::vector<std::pair<std::string, std::string_view>>> defaults_;
    std::size_t values_ = 0;
    Node graph_;
};

}  // namespace

Node parse_graphml(std::string_view text, const std::string& name) {
    return GraphmlReader(text, name).read();
}

}  // namespace hoplax
