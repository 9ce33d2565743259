#include "dataplane/tables/rules/classifier.hpp"

#include <net/ethernet.h>

#include <algorithm>
#include <map>

#include "dataplane/tables/rules/translate.hpp"
#include "dataplane/wire/ipv4.hpp"

namespace hoplax::rules {
namespace {

/// Makes automata with a bounded effort, since the control thread has other work.
class Compiler {
public:
    Translation condition_for(const Filter& filter) {
        constexpr std::size_t steps_for_one = 1 << 18;
        constexpr std::size_t steps_for_all = 1 << 20;
        conditions_.limit_steps(std::min(conditions_.steps() + steps_for_one, steps_for_all));
        try {
            return translate(filter, conditions_);
        } catch (const TooComplex&) {
            return {};
        }
    }

    /// Adds as few automata as it can. Returns the rules that fit none.
    std::vector<RuleIndex> compile(std::vector<Rule> rules, std::vector<Automaton>& automata) {
        // Rules that read the same bytes get on best.
        std::map<RuleIndex, std::set<KeyByte>> bytes;
        for (const Rule rule : rules) {
            bytes[rule.index] = conditions_.bytes_read_by(rule.condition);
        }
        std::ranges::stable_sort(rules,
                                 [&](Rule a, Rule b) { return bytes[a.index] < bytes[b.index]; });
        std::vector<RuleIndex> left;
        compile_or_halve(rules, automata, left);
        return left;
    }

private:
    void compile_or_halve(std::span<const Rule> rules, std::vector<Automaton>& automata,
                          std::vector<RuleIndex>& left) {
        try {
            if (!rules.empty()) {
                automata.emplace_back(rules, conditions_, effort_);
            }
        } catch (const TooComplex&) {
            if (rules.size() == 1) {
                left.push_back(rules.front().index);
                return;
            }
            compile_or_halve(rules.first(rules.size() / 2), automata, left);
            compile_or_halve(rules.subspan(rules.size() / 2), automata, left);
        }
    }

    Conditions conditions_;
    std::int64_t effort_ = 400'000'000;
};

}  // namespace

Classifier::Classifier(std::vector<Filter> filters) : filters_(std::move(filters)) {
    Compiler compiler;
    std::vector<Rule> exact;
    std::vector<Rule> rough;
    for (RuleIndex index = 0; index < std::ssize(filters_); ++index) {
        const Translation translation = compiler.condition_for(filters_[index]);
        (translation.is_exact ? exact : rough).push_back({index, translation.condition});
    }
    interpreted_ = compiler.compile(exact, exact_);
    std::ranges::copy(compiler.compile(rough, rough_), std::back_inserter(interpreted_));
    if (!interpreted_.empty()) {
        unscreened_from_ = std::ranges::min(interpreted_);
    }
    std::ranges::transform(rough, std::back_inserter(interpreted_), &Rule::index);
    std::ranges::sort(interpreted_);
    interpreted_.erase(std::ranges::unique(interpreted_).begin(), interpreted_.end());
}

void Classifier::classify(const Frames& frames, std::array<RuleIndex, burst_size>& first) const {
    Keys keys;
    std::array<std::array<std::uint8_t, 4>, burst_size> sizes;
    keys.count = frames.size();
    for (std::size_t i = 0; i < keys.count || i % Keys::multiple != 0; ++i) {
        const auto frame = frames[std::min(i, keys.count - 1)];
        const std::size_t shift = (frame[ETHER_HDR_LEN] & 0x0fU) * std::size_t{4};
        sizes[i][KeyByte::shifted_length_at] =
            static_cast<std::uint8_t>(std::min(frame.size() - shift, KeyByte::reach));
        store_be16(&sizes[i][KeyByte::length_at], static_cast<std::uint16_t>(frame.size()));
        keys.starts[static_cast<std::size_t>(KeyByte::Part::sizes)][i] = sizes[i].data();
        keys.starts[static_cast<std::size_t>(KeyByte::Part::shifted)][i] = frame.data() + shift;
        keys.starts[static_cast<std::size_t>(KeyByte::Part::frame)][i] = frame.data();
    }
    first.fill(no_rule);
    for (const Automaton& automaton : exact_) {
        automaton.run(keys, first.data());
    }
    if (!interpreted_.empty()) {
        interpret(frames, keys, first);
    }
}

void Classifier::interpret(const Frames& frames, const Keys& keys,
                           std::array<RuleIndex, burst_size>& first) const {
    std::array<RuleIndex, burst_size> possible;
    possible.fill(unscreened_from_);
    for (const Automaton& automaton : rough_) {
        automaton.run(keys, possible.data());
    }
    for (std::size_t i = 0; i < frames.size(); ++i) {
        for (auto rule = std::ranges::lower_bound(interpreted_, possible[i]);
             rule != interpreted_.end() && *rule < first[i]; ++rule) {
            if (filters_[*rule].matches(frames[i], frames[i].size())) {
                first[i] = *rule;
            }
        }
    }
}

}  // namespace hoplax::rules
