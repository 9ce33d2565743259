#pragma once

#include <set>
#include <span>
#include <vector>

#include "dataplane/tables/rules/automaton.hpp"
#include "dataplane/tables/rules/translate.hpp"

namespace hoplax::rules {

/// Turns filters into automata with a bounded effort, since the control thread has other work.
class Compiler {
public:
    explicit Compiler(Family family) : family_(family) {}

    /// One that is beyond the effort comes out as inexact, and true of every packet.
    Translation condition_for(const Filter& filter);

    /// Adds as few automata as it can. Returns the rules that fit none.
    std::vector<RuleIndex> compile(const std::vector<Rule>& rules,
                                   std::vector<Automaton>& automata);

private:
    /// A rule, or one of the cases of it, with the bytes that it reads.
    struct Case {
        Rule rule;
        std::set<KeyByte> bytes;
    };

    std::vector<Condition> cases_of(Condition condition);
    void compile_or_split(std::span<const Case> cases, std::vector<Automaton>& automata,
                          std::vector<RuleIndex>& left);
    bool try_to_compile(std::span<const Rule> rules, std::vector<Automaton>& automata);
    void allow_steps_for_one_filter();

    Family family_;
    Conditions conditions_;
    std::int64_t effort_ = 400'000'000;
};

}  // namespace hoplax::rules
