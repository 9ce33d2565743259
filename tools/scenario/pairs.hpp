#pragma once

#include "tools/scenario/draft.hpp"
#include "tools/topology/demands.hpp"

namespace hoplax {

/// Draws the ends of flows that are from or to "*". A draw depends on the seed, the names of the
/// nodes, which of them are connected, and the place of its table, and on nothing else: so runs
/// that are compared have the same flows.
class PairDrawer {
public:
    using Pair = std::pair<std::size_t, std::size_t>;

    /// The draft has its network.
    explicit PairDrawer(Draft& draft);

    bool is_drawn(const Node& table) const;

    /// For the table at this place among the flows'. A greater `count` gives the same pairs first.
    std::vector<Pair> draw(const Node& table, std::size_t entry, std::size_t count);

private:
    /// None stands for "*".
    using End = std::optional<std::size_t>;
    /// Each has the sum of the weights up to its own, for a draw by bisection.
    using Choices = std::vector<Demand>;

    bool is_any(const Node* end) const;
    End end_in(const Node& table, std::string_view key) const;
    Choices even_choices(End from, End to) const;
    Choices demanded_choices(const Node& demands, End from, End to);

    Draft& draft_;
    /// In the order of their names.
    std::vector<std::size_t> nodes_;
    /// For each node, the first of those that it is connected to.
    std::vector<std::size_t> pieces_;
    /// By the name of their file, which is empty if there is none.
    std::map<std::string, std::vector<Demand>> demands_;
    std::map<std::tuple<std::string, End, End>, Choices> choices_;
};

}  // namespace hoplax
