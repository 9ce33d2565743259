#include "dataplane/tables/rules/compiler.hpp"

#include <algorithm>
#include <cstdlib>

namespace hoplax::rules {
namespace {

/// Where a source lies in the key. The destination follows it.
struct FieldPair {
    KeyByte::Part part;
    std::size_t offset;
    std::size_t size;
};

/// The ports and the addresses.
constexpr ByFamily<std::array<FieldPair, 2>> field_pairs{
    {{{KeyByte::Part::shifted, 14, 2}, {KeyByte::Part::frame, 26, 4}}},
    {{{KeyByte::Part::frame, 54, 2}, {KeyByte::Part::frame, 22, 16}}}};

}  // namespace

void Compiler::allow_steps_for_one_filter() {
    constexpr std::size_t for_one = 1 << 18;
    constexpr std::size_t for_all = 1 << 20;
    constexpr std::size_t at_least = 1 << 11;  // enough for a usual one, whatever came before it
    const std::size_t left = for_all - std::min(conditions_.steps(), for_all);
    conditions_.limit_steps(conditions_.steps() + std::clamp(left, at_least, for_one));
}

Translation Compiler::condition_for(const Filter& filter) {
    allow_steps_for_one_filter();
    try {
        return translate(filter, family_, conditions_);
    } catch (const TooComplex&) {
        return {};
    }
}

std::vector<RuleIndex> Compiler::compile(const std::vector<Rule>& rules,
                                         std::vector<Automaton>& automata) {
    std::vector<Case> cases;
    for (const Rule rule : rules) {
        for (const Condition condition : cases_of(rule.condition)) {
            cases.push_back({{rule.index, condition}, conditions_.bytes_read_by(condition)});
        }
    }
    std::ranges::stable_sort(cases, [](const Case& a, const Case& b) { return a.bytes < b.bytes; });
    std::vector<RuleIndex> left;
    if (!cases.empty()) {
        compile_or_split(cases, automata, left);
    }
    return left;
}

/// `port` and `host` mean the source or the destination. Many such rules need a state for each
/// pair of values, unless the two cases can go into different automata.
std::vector<Condition> Compiler::cases_of(Condition condition) {
    allow_steps_for_one_filter();
    try {
        for (const FieldPair pair : field_pairs[family_]) {
            const auto without = [&](std::size_t offset) {
                return conditions_.regardless_of({pair.part, offset},
                                                 {pair.part, offset + pair.size - 1}, condition);
            };
            const Condition by_source = without(pair.offset + pair.size);
            const Condition by_destination = without(pair.offset);
            if (by_source != condition && by_destination != condition &&
                conditions_.choose(by_source, Condition::always, by_destination) == condition) {
                std::vector<Condition> cases = cases_of(by_source);
                std::ranges::copy(cases_of(by_destination), std::back_inserter(cases));
                return cases;
            }
        }
    } catch (const TooComplex&) {
        return {condition};
    }
    return {condition};
}

bool Compiler::try_to_compile(std::span<const Rule> rules, std::vector<Automaton>& automata) {
    // No failure may leave the other rules with nothing.
    constexpr std::int64_t at_least = 100'000;
    std::int64_t allowed = std::max(effort_ / 4, at_least);
    effort_ -= allowed;
    bool fits = true;
    try {
        automata.emplace_back(rules, conditions_, allowed);
    } catch (const TooComplex&) {
        fits = false;
    }
    effort_ += allowed;
    return fits;
}

void Compiler::compile_or_split(std::span<const Case> cases, std::vector<Automaton>& automata,
                                std::vector<RuleIndex>& left) {
    std::vector<Rule> rules;
    std::ranges::transform(cases, std::back_inserter(rules), &Case::rule);
    if (try_to_compile(rules, automata)) {
        return;
    }
    if (cases.size() == 1) {
        left.push_back(rules.front().index);
        return;
    }
    // Rules that start on the same field add to each other's states, and others multiply them.
    // So the cut is where neighbours part soonest, and among such places near the middle.
    const auto cost_of_cut = [&](std::ptrdiff_t place) {
        const std::set<KeyByte>& before = cases[place - 1].bytes;
        const auto parting = std::ranges::mismatch(before, cases[place].bytes).in1;
        const auto in_common = before == cases[place].bytes
                                   ? KeyByte::reach * KeyByte::parts
                                   : std::distance(before.begin(), parting);
        return std::pair(in_common, std::abs(2 * place - std::ssize(cases)));
    };
    std::ptrdiff_t cut = 1;
    for (std::ptrdiff_t place = 2; place < std::ssize(cases); ++place) {
        cut = cost_of_cut(place) < cost_of_cut(cut) ? place : cut;
    }
    compile_or_split(cases.first(cut), automata, left);
    compile_or_split(cases.subspan(cut), automata, left);
}

}  // namespace hoplax::rules
