#pragma once

#include "tools/scenario/scenario.hpp"

namespace hoplax {

/// The shortest paths of a scenario's network, by its `routing`. All paths to one node form a tree,
/// as routes must. Each tree is found once.
class Routes {
public:
    explicit Routes(const Scenario& scenario);

    /// Empty if there is none.
    Scenario::Path path(std::size_t from, std::size_t to);

private:
    /// The next node from each.
    using Tree = std::vector<std::uint16_t>;
    static constexpr std::uint16_t unreached = 0xffff;
    static_assert(Scenario::max_nodes < unreached);

    struct Arc {
        std::uint16_t from;
        Duration delay;
    };

    Tree tree_to(std::uint16_t root) const;

    /// By the node that they lead to.
    std::vector<std::vector<Arc>> arcs_;
    std::vector<Tree> trees_;
};

}  // namespace hoplax
