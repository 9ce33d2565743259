#pragma once

#include <map>
#include <set>

#include "text/node.hpp"
#include "text/notes.hpp"
#include "tools/report/link_figures.hpp"

namespace hoplax {

/// The network that a graph describes. docs/topologies.md says which attributes count.
struct Topology {
    static constexpr std::size_t max_name = 64;

    /// It works both ways, unless its opposite is there too.
    struct Link {
        std::string from;
        std::string to;
        std::optional<Rate> rate;
        std::optional<Duration> delay;
        /// The file and line.
        std::string where;
    };

    /// `graph` is as graph_file.hpp gives it. The notes do not name the file.
    static Topology of(const Node& graph, Notes& notes);

    /// No two are alike.
    std::vector<std::string> nodes;
    std::map<std::string, Place> places;
    /// Nodes that stand for a fork in a line, or for a shared medium, and not for a site.
    std::set<std::string> junctions;
    std::vector<Link> links;
};

/// Notes "WHAT: a, b, c and 43 more", unless there are no names.
void note_names(Notes& notes, std::string_view what, const std::vector<std::string>& names);

}  // namespace hoplax
