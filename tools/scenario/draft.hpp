#pragma once

#include <filesystem>

#include "tools/scenario/scenario.hpp"

namespace hoplax {

/// A scenario while its file is read, with what the readers of its parts share.
class Draft {
public:
    /// Relative paths of files start from `folder`.
    Draft(std::filesystem::path folder, Notes& notes) : notes(notes), folder_(std::move(folder)) {}

    /// The name of a node or of a flow.
    static const std::string& name_in(const Node& name);

    /// The place in the scenario's nodes. `add_node` makes one if there is none.
    std::size_t node_named(const Node& name) const;
    std::size_t add_node(const Node& name);
    bool has_node(const std::string& name) const { return numbers_.contains(name); }

    /// Where the file of that name is. It becomes one of the scenario's inputs.
    std::string input(const Node& name);

    Scenario scenario;
    Notes& notes;
    /// The names of the nodes at which "*" starts and ends no flow.
    std::set<std::string> junctions;
    /// The places of the links whose rates are to be fitted.
    std::vector<std::size_t> fitted_links;

private:
    std::filesystem::path folder_;
    std::map<std::string, std::size_t> numbers_;
};

}  // namespace hoplax
