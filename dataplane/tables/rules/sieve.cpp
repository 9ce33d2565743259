#include "dataplane/tables/rules/sieve.hpp"

#include <algorithm>
#include <span>
#include <utility>

namespace hoplax::rules {
namespace {

/// A term with its result, or the hull of up to eight others.
struct Slot {
    Term term;
    ColumnAt output = 0;
    std::uint8_t result = 0;
    std::vector<Slot> members;
};

Values values_in(const Term& term, Nibble nibble) {
    const auto test = term.find(nibble);
    return test == term.end() ? all_values : test->second;
}

/// What some slots ask of one nibble, between them.
struct Demand {
    Values by_any = 0;
    Values by_all = all_values;
};

std::map<Nibble, Demand> demands_of(std::span<const Slot> slots) {
    std::map<Nibble, Demand> demands;
    for (const Slot& slot : slots) {
        for (const auto& [nibble, values] : slot.term) {
            demands.try_emplace(nibble);
        }
    }
    for (auto& [nibble, demand] : demands) {
        for (const Slot& slot : slots) {
            const Values values = values_in(slot.term, nibble);
            demand = {Values(demand.by_any | values), Values(demand.by_all & values)};
        }
    }
    return demands;
}

Slot hull_of(std::span<Slot> members) {
    Slot hull;
    for (const auto& [nibble, demand] : demands_of(members)) {
        if (demand.by_any != all_values) {
            hull.term[nibble] = demand.by_any;
        }
    }
    std::ranges::move(members, std::back_inserter(hull.members));
    return hull;
}

/// Cuts the slots into the runs that take the fewest tests, and adds each run's hull to `hulls`.
void add_hulls(std::span<Slot> slots, std::vector<Slot>& hulls) {
    constexpr std::size_t tests_worth_a_node = 6;
    struct Cut {
        std::size_t cost = 0;
        std::size_t run = 0;
    };
    std::vector<Cut> best_from(slots.size() + 1);
    for (std::size_t from = slots.size(); from-- > 0;) {
        std::set<Nibble> tested;
        for (std::size_t run = 1; run <= std::min(Sieve::slots, slots.size() - from); ++run) {
            for (const auto& [nibble, values] : slots[from + run - 1].term) {
                tested.insert(nibble);
            }
            const std::size_t cost =
                tests_worth_a_node + tested.size() + best_from[from + run].cost;
            if (run == 1 || cost <= best_from[from].cost) {
                best_from[from] = {cost, run};
            }
        }
    }
    for (std::size_t from = 0; from < slots.size(); from += best_from[from].run) {
        hulls.push_back(hull_of(slots.subspan(from, best_from[from].run)));
    }
}

/// A hull is tight only if its terms test the same fields, for values that lie close together.
std::vector<Slot> leaves_of(std::vector<Slot> terms) {
    constexpr std::size_t nibbles_in_field = 4;
    std::map<std::pair<std::set<Nibble>, ColumnAt>, std::vector<Slot>> kinds;
    for (Slot& slot : terms) {
        std::set<Nibble> fields;
        for (const auto& [nibble, values] : slot.term) {
            fields.emplace(nibble.part(), nibble.index() - nibble.index() % nibbles_in_field);
        }
        kinds[{fields, slot.output}].push_back(std::move(slot));
    }
    std::vector<Slot> leaves;
    for (auto& [kind, slots] : kinds) {
        std::ranges::stable_sort(slots, {}, &Slot::term);
        add_hulls(slots, leaves);
    }
    for (Slot& leaf : leaves) {
        std::ranges::stable_sort(leaf.members, {}, &Slot::result);
    }
    return leaves;
}

/// The slots that are left over repeat the last.
const Slot& member_in(const Slot& hull, std::size_t slot) {
    return hull.members[std::min(slot, hull.members.size() - 1)];
}

std::vector<Sieve::Step> steps_for(const Slot& hull, bool is_root, const Sieve& sieve) {
    std::vector<Sieve::Step> steps;
    std::size_t count = 0;
    for (const auto& [nibble, demand] : demands_of(hull.members)) {
        if (!is_root && demand.by_any == demand.by_all) {
            continue;
        }
        Sieve::Table table{};
        for (std::size_t slot = 0; slot < Sieve::slots; ++slot) {
            const Values values = values_in(member_in(hull, slot).term, nibble);
            for (std::size_t value = 0; value < table.size(); ++value) {
                table[value] |= (values >> value & 1) << slot;
            }
        }
        const ColumnAt column = nibble.part() == Nibble::Part::flags
                                    ? sieve.outputs + nibble.index() * burst_size
                                    : sieve.key.columns.at(nibble);
        if (count++ % 2 == 0) {
            steps.push_back({{table, table}, {column, column}});
        } else {
            steps.back().slots_allowing[1] = table;
            steps.back().columns[1] = column;
        }
    }
    return steps;
}

Sieve::Node node_for(const Slot& hull, bool is_root, const Sieve& sieve) {
    Sieve::Node node{.steps = steps_for(hull, is_root, sieve)};
    if (!hull.members.front().members.empty()) {
        for (const Slot& member : hull.members) {
            node.children.push_back(node_for(member, false, sieve));
        }
        node.slots_with_children = (1U << node.children.size()) - 1;
        return node;
    }
    node.output = hull.members.front().output;
    for (std::size_t slot = 0; slot < Sieve::slots; ++slot) {
        Sieve::Table& results = node.results[slot / 4];
        for (std::size_t holding = 0; holding < results.size(); ++holding) {
            if ((holding >> slot % 4 & 1) != 0) {
                results[holding] = member_in(hull, slot).result;
            }
        }
    }
    return node;
}

void add_roots(std::vector<Slot> terms, Sieve& sieve) {
    // The hull of a few hulls takes as many tests as they do, and keeps few packets out.
    constexpr std::array<std::size_t, Sieve::height> most_roots{1, 6};
    std::vector<Slot> tops = leaves_of(std::move(terms));
    for (const std::size_t most : most_roots) {
        if (tops.size() > most) {
            std::vector<Slot> below = std::exchange(tops, {});
            add_hulls(below, tops);
        }
    }
    for (const Slot& top : tops) {
        sieve.roots.push_back(node_for(top, true, sieve));
    }
}

std::set<Nibble> nibbles_in(const RuleTerms& all) {
    std::set<Nibble> nibbles;
    for (const auto* list : {&all.rules, &all.flags}) {
        for (const Terms& terms : *list) {
            for (const Term& term : terms) {
                for (const auto& [nibble, values] : term) {
                    nibbles.insert(nibble);
                }
            }
        }
    }
    return nibbles;
}

}  // namespace

Sieve::Sieve(const RuleTerms& terms, Family family)
    : key(nibbles_in(terms), family),
      outputs(key.add_columns(terms.flags.size())),
      results(key.add_columns((terms.rules.size() + rules_in_column - 1) / rules_in_column)) {
    for (std::size_t flag = 0; flag < terms.flags.size(); ++flag) {
        std::vector<Slot> of_flag;
        for (const Term& term : terms.flags[flag]) {
            of_flag.push_back({term, static_cast<ColumnAt>(outputs + flag * burst_size), 1});
        }
        add_roots(std::move(of_flag), *this);
    }
    std::vector<Slot> of_rules;
    for (std::size_t rule = 0; rule < terms.rules.size(); ++rule) {
        const auto column = static_cast<ColumnAt>(results + rule / rules_in_column * burst_size);
        const auto result = static_cast<std::uint8_t>(rules_in_column - rule % rules_in_column);
        for (const Term& term : terms.rules[rule]) {
            of_rules.push_back({term, column, result});
        }
    }
    add_roots(std::move(of_rules), *this);
}

}  // namespace hoplax::rules
