#pragma once

#include <array>
#include <span>
#include <vector>

#include "dataplane/batch.hpp"
#include "dataplane/tables/rules/conditions.hpp"

namespace hoplax::rules {

/// A rule's place in its list.
using RuleIndex = std::uint16_t;
inline constexpr RuleIndex no_rule = 1023;

struct Rule {
    RuleIndex index;
    Condition condition;

    friend bool operator==(Rule, Rule) = default;
};

/// Where each part of the key starts, for each packet of a burst.
struct Keys {
    /// Further entries, up to a multiple of this, must be readable too.
    static constexpr std::size_t multiple = 8;

    std::array<std::array<const std::uint8_t*, burst_size>, KeyByte::parts> starts;
    std::size_t count;
};

/// Tries many rules at once, with one look-up for each byte that any of them reads, and no branch.
///
/// A state is what remains to be shown for each rule that is still undecided. A rule that has
/// matched is noted on the edge, and is no part of the state, so rules on different fields do not
/// multiply each other's states.
class Automaton {
public:
    /// Takes its steps off `effort`. Throws TooComplex if that, or the table, is too small.
    Automaton(std::span<const Rule> rules, const Conditions& conditions, std::int64_t& effort);

    /// Lowers each packet's entry in `first` to the first of these rules that it matches.
    void run(const Keys& keys, RuleIndex* first) const;

private:
    class Builder;

    /// The first rule that is matched on it, above the place of the next state's 256 edges.
    using Edge = std::uint32_t;
    static constexpr int rule_shift = 22;
    static constexpr Edge place_mask = (1U << rule_shift) - 1;

    std::vector<KeyByte> bytes_;
    std::vector<Edge> edges_;
    Edge start_ = 0;
};

}  // namespace hoplax::rules
