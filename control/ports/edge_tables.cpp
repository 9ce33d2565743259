#include "control/ports/edge_tables.hpp"

#include <algorithm>

#include "os/log.hpp"

namespace hoplax {
namespace {

template <class Rule>
Edge::Filters compile(const std::vector<Rule>& rules, Edge::Filters former) {
    std::vector<Filter> filters;
    std::ranges::transform(rules, std::back_inserter(filters), &Rule::filter);
    if (filters.empty()) {
        return nullptr;
    }
    if (former &&
        std::ranges::equal(filters, former->filters(), {}, &Filter::text, &Filter::text)) {
        return former;
    }
    auto classifier = std::make_shared<const rules::Classifier>(std::move(filters));
    for (const rules::RuleIndex rule : classifier->interpreted()) {
        log::warning(
            "{}: this filter is too intricate to compile, so it is interpreted, which is slower",
            rules[rule].where);
    }
    return classifier;
}

}  // namespace

std::unique_ptr<Edge> make_edge(const PortConfig& config, const Edge* former) {
    if (!config.policing.is_on() && config.drops.empty() && config.marks.empty()) {
        return nullptr;
    }
    std::vector<MarkAction> actions;
    std::ranges::transform(config.marks, std::back_inserter(actions), &MarkConfig::action);
    return std::make_unique<Edge>(
        config.policing, compile(config.marks, former != nullptr ? former->mark_filters : nullptr),
        std::move(actions),
        compile(config.drops, former != nullptr ? former->drop_filters : nullptr));
}

}  // namespace hoplax
