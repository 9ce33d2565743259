#include "dataplane/tables/rules/classifier.hpp"

#include <net/ethernet.h>

#include <algorithm>

#include "dataplane/tables/rules/compiler.hpp"
#include "dataplane/wire/ipv4.hpp"

namespace hoplax::rules {

Classifier::Classifier(std::vector<Filter> filters, Family family)
    : filters_(std::move(filters)), family_(family) {
    Compiler compiler(family);
    std::vector<Rule> exact;
    std::vector<Rule> rough;
    for (std::size_t index = 0; index < filters_.size(); ++index) {
        const Translation translation = compiler.condition_for(filters_[index]);
        (translation.is_exact ? exact : rough)
            .push_back({static_cast<RuleIndex>(index), translation.condition});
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

RuleIndex Classifier::interpret_all(std::span<const std::uint8_t> frame) const {
    const auto first = std::ranges::find_if(
        filters_, [&](const Filter& filter) { return filter.matches(frame, frame.size()); });
    return first == filters_.end() ? no_rule : static_cast<RuleIndex>(first - filters_.begin());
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
