#include "control/ports/compile_policy.hpp"

#include <algorithm>

#include "os/log.hpp"

namespace hoplax {
namespace {

template <class Rule>
IngressPolicy::Filters compile(const std::vector<Rule>& rules, Family family,
                               IngressPolicy::Filters former) {
    std::vector<Filter> filters;
    std::ranges::transform(rules, std::back_inserter(filters), &Rule::filter);
    if (filters.empty()) {
        return nullptr;
    }
    if (former &&
        std::ranges::equal(filters, former->filters(), {}, &Filter::text, &Filter::text)) {
        return former;
    }
    auto classifier = std::make_shared<const rules::Classifier>(std::move(filters), family);
    for (const rules::RuleIndex rule : classifier->interpreted()) {
        log::warning(
            "{}: this filter is too intricate to compile for {}, so it is interpreted, which is "
            "slower",
            rules[rule].where, name_of(family));
    }
    return classifier;
}

}  // namespace

std::unique_ptr<IngressPolicy> compile_policy(const InterfaceConfig& config,
                                              const IngressPolicy* former) {
    if (!config.policing.is_on() && config.drops.empty() && config.marks.empty()) {
        return nullptr;
    }
    ByFamily<IngressPolicy::Rules> all;
    for (const Family family : families) {
        std::vector<MarkConfig> marks = config.marks;
        std::erase_if(marks, [&](const MarkConfig& mark) {
            return family == Family::ipv6 && !mark.marks_ipv6;
        });
        const IngressPolicy::Rules before =
            former != nullptr ? former->rules[family] : IngressPolicy::Rules();
        IngressPolicy::Rules& its = all[family];
        its.to_mark = compile(marks, family, before.to_mark);
        std::ranges::transform(marks, std::back_inserter(its.marks), &MarkConfig::action);
        its.to_drop = compile(config.drops, family, before.to_drop);
    }
    return std::make_unique<IngressPolicy>(config.policing, std::move(all));
}

}  // namespace hoplax
