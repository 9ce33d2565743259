#include "control/ports/edge_tables.hpp"

#include <algorithm>

#include "os/log.hpp"

namespace hoplax {

std::unique_ptr<Edge> make_edge(const PortConfig& config, const Edge* former) {
    std::vector<Filter> filters;
    std::vector<MarkAction> actions;
    for (const MarkConfig& mark : config.marks) {
        filters.push_back(mark.filter);
        actions.push_back(mark.action);
    }
    if (filters.empty()) {
        return config.policing.is_on() ? std::make_unique<Edge>(config.policing, nullptr, actions)
                                       : nullptr;
    }
    auto classifier = former != nullptr ? former->classifier : nullptr;
    if (!classifier ||
        !std::ranges::equal(filters, classifier->filters(), {}, &Filter::text, &Filter::text)) {
        classifier = std::make_shared<rules::Classifier>(std::move(filters));
        for (const rules::RuleIndex rule : classifier->interpreted()) {
            log::warning(
                "{}: this filter is too intricate to compile, so it is interpreted, which is "
                "slower",
                config.marks[rule].where);
        }
    }
    return std::make_unique<Edge>(config.policing, std::move(classifier), std::move(actions));
}

}  // namespace hoplax
