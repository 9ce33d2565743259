#include "dataplane/tables/rules/classifier.hpp"

#include <algorithm>

namespace hoplax::rules {

Classifier::Classifier(std::vector<Filter> filters, Family family, Vectors vectors)
    : Classifier(compile(filters, family), filters, family, vectors) {}

Classifier::Classifier(const CompiledRules& compiled, std::vector<Filter>& filters, Family family,
                       Vectors vectors)
    : filters_(std::move(filters)),
      family_(family),
      vectors_(vectors),
      exact_(compiled.exact, family),
      rough_(compiled.rough, family) {
    for (std::size_t rule = 0; rule < filters_.size(); ++rule) {
        if (!compiled.rough.rules[rule].empty()) {
            interpreted_.push_back(static_cast<RuleIndex>(rule));
        }
    }
}

RuleIndex Classifier::interpret_all(std::span<const std::uint8_t> frame) const {
    const auto first = std::ranges::find_if(
        filters_, [&](const Filter& filter) { return filter.matches(frame, frame.size()); });
    return first == filters_.end() ? no_rule : static_cast<RuleIndex>(first - filters_.begin());
}

PacketSet Classifier::interpret(const Frames& frames,
                                std::array<RuleIndex, burst_size>& first) const {
    std::array<RuleIndex, burst_size> possible;
    PacketSet matched;
    for (const std::size_t i : rough_.sift(frames, possible, vectors_)) {
        for (auto rule = std::ranges::lower_bound(interpreted_, possible[i]);
             rule != interpreted_.end() && *rule < first[i]; ++rule) {
            if (filters_[*rule].matches({frames.data[i], frames.size[i]}, frames.size[i])) {
                first[i] = *rule;
                matched.add(i);
            }
        }
    }
    return matched;
}

}  // namespace hoplax::rules
