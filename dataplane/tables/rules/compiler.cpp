#include "dataplane/tables/rules/compiler.hpp"

#include <algorithm>
#include <set>
#include <unordered_map>

#include "dataplane/tables/rules/translate.hpp"

namespace hoplax::rules {
namespace {

/// Terms multiply: 20 hosts `and` 20 ports are 1600 of them, and each `not` is worse. Where they
/// would, this gives a part of the condition a flag, so that they add up instead.
class Factoring {
public:
    Factoring(Conditions& conditions, std::vector<Terms>& flags)
        : conditions_(conditions), flags_(flags) {}

    /// Throws TooComplex.
    Terms terms_for(Condition condition) {
        const std::vector<Condition> parts = conditions_.parts_of(condition);
        // A plain list of hosts or ports stays below this, however long it is.
        const std::size_t most = 64 + parts.size() / 6;
        if (auto terms = terms_of(condition, most, conditions_)) {
            return std::move(*terms);
        }
        const Condition opposite = conditions_.unless(Condition::always, condition);
        if (const auto terms = terms_of(opposite, most, conditions_)) {
            return terms_for(conditions_.unless(Condition::always, flag_for(*terms)));
        }
        Replacements replacements;
        return terms_for(with_flags_from(best_cut(parts), condition, replacements));
    }

private:
    using Replacements = std::unordered_map<Condition, Condition>;

    bool tests_packet(Condition condition) const {
        return conditions_.nibble_of(condition) < Nibble(Nibble::Part::flags, 0);
    }

    /// The nibble from which on the fewest flags would stand for the condition, for the nibbles
    /// that the shorter side has. There are two at least, since one alone has at most 16 terms.
    Nibble best_cut(const std::vector<Condition>& parts) {
        std::map<Nibble, std::vector<Condition>> by_nibble;
        for (const Condition part : parts) {
            if (tests_packet(part)) {
                by_nibble[conditions_.nibble_of(part)].push_back(part);
            }
        }
        std::set<Condition> crossing;
        std::map<double, Nibble> by_cost;
        std::size_t before = 0;
        for (const auto& [nibble, its_parts] : by_nibble) {
            if (const std::size_t shorter = std::min(before, by_nibble.size() - before)) {
                by_cost.emplace(static_cast<double>(crossing.size()) / shorter, nibble);
            }
            for (const Condition part : its_parts) {
                crossing.insert({conditions_[part].if_clear, conditions_[part].if_set});
            }
            std::erase_if(crossing, [&, passed = nibble](Condition part) {
                return !tests_packet(part) || conditions_.nibble_of(part) == passed;
            });
            conditions_.count_steps(1 + crossing.size() / 16);
            ++before;
        }
        return by_cost.begin()->second;
    }

    /// The same condition, with a flag for whatever is left of it at `cut`.
    Condition with_flags_from(Nibble cut, Condition condition, Replacements& known) {
        if (!tests_packet(condition)) {
            return condition;
        }
        if (const auto replacement = known.find(condition); replacement != known.end()) {
            return replacement->second;
        }
        if (conditions_.nibble_of(condition) >= cut) {
            if (!flag_of_.contains(condition)) {
                flag_of_.emplace(condition, flag_for(terms_for(condition)));
            }
            return flag_of_[condition];
        }
        const Conditions::Test test = conditions_[condition];
        const Condition if_clear = with_flags_from(cut, test.if_clear, known);
        const Condition if_set = with_flags_from(cut, test.if_set, known);
        return known[condition] =
                   conditions_.choose(conditions_.bit_is_set(test.bit), if_set, if_clear);
    }

    Condition flag_for(const Terms& terms) {
        const std::size_t index = std::ranges::find(flags_, terms) - flags_.begin();
        conditions_.count_steps(index / 16);
        if (index == Nibble::most_in_part) {
            throw TooComplex();
        }
        if (index == flags_.size()) {
            flags_.push_back(terms);
        }
        return conditions_.bit_is_set(Nibble(Nibble::Part::flags, index).first_bit() + 3);
    }

    Conditions& conditions_;
    std::vector<Terms>& flags_;
    Replacements flag_of_;
};

/// Sets the last rule's terms. Returns the steps that it took.
std::size_t compile_last(const Filter& filter, Family family, std::size_t most_steps,
                         CompiledRules& compiled) {
    constexpr std::size_t most_to_translate = 1 << 18;
    Conditions conditions;
    const std::array flags_before{compiled.exact.flags.size(), compiled.rough.flags.size()};
    try {
        conditions.limit_steps(std::min(most_steps, most_to_translate));
        const Translation translation = translate(filter, family, conditions);
        conditions.limit_steps(most_steps);
        RuleTerms& list = translation.is_exact ? compiled.exact : compiled.rough;
        list.rules.back() = Factoring(conditions, list.flags).terms_for(translation.condition);
    } catch (const TooComplex&) {
        compiled.exact.flags.resize(flags_before[0]);
        compiled.rough.flags.resize(flags_before[1]);
        compiled.rough.rules.back() = {Term()};
    }
    return conditions.steps();
}

}  // namespace

CompiledRules compile(const std::vector<Filter>& filters, Family family) {
    constexpr std::size_t for_one = 1 << 21;
    constexpr std::size_t at_least = 1 << 13;  // enough for a usual one, whatever came before it
    std::size_t steps_left = 5 * for_one;
    CompiledRules compiled;
    for (const Filter& filter : filters) {
        compiled.exact.rules.emplace_back();
        compiled.rough.rules.emplace_back();
        const std::size_t allowed = std::clamp(steps_left, at_least, for_one);
        steps_left -= std::min(steps_left, compile_last(filter, family, allowed, compiled));
    }
    return compiled;
}

}  // namespace hoplax::rules
