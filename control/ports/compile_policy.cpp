#include "control/ports/compile_policy.hpp"

#include <algorithm>

#include "dataplane/tables/rtp/source_table.hpp"
#include "os/log.hpp"

namespace hoplax {
namespace {

/// Empty if no rule is for the family.
std::vector<Filter> filters_for(const InterfaceConfig& config, Family family) {
    std::vector<Filter> filters;
    std::ranges::transform(config.drops, std::back_inserter(filters), &RuleConfig::filter);
    bool has_any = !filters.empty();
    for (const MarkConfig& mark : config.marks) {
        const bool applies = family == Family::ipv4 || mark.marks_ipv6;
        // One that does not keeps its place, so that a rule has one number in both families.
        filters.push_back(applies ? mark.filter : Filter("ip"));
        has_any |= applies;
    }
    return has_any ? filters : std::vector<Filter>();
}

IngressPolicy::Filters find_compiled(const std::vector<Filter>& filters, Family family,
                                     const Interfaces& interfaces) {
    for (std::uint8_t index = 0; index < max_interfaces; ++index) {
        const IngressPolicy* policy = interfaces[InterfaceIndex{index}].ingress_policy.get();
        if (IngressPolicy::Filters its =
                policy != nullptr ? policy->rules.filters[family] : nullptr;
            its && std::ranges::equal(filters, its->filters(), {}, &Filter::text, &Filter::text)) {
            return its;
        }
    }
    return nullptr;
}

IngressPolicy::Filters compile(const InterfaceConfig& config, Family family,
                               const Interfaces& interfaces) {
    std::vector<Filter> filters = filters_for(config, family);
    if (filters.empty()) {
        return nullptr;
    }
    if (IngressPolicy::Filters known = find_compiled(filters, family, interfaces)) {
        return known;
    }
    auto classifier = std::make_shared<const rules::Classifier>(std::move(filters), family);
    const std::size_t drops = config.drops.size();
    for (const rules::RuleIndex rule : classifier->interpreted()) {
        log::warning(
            "{}: this filter is too intricate to compile for {}, so it is interpreted, which is "
            "slower",
            rule < drops ? config.drops[rule].where : config.marks[rule - drops].where,
            name_of(family));
    }
    return classifier;
}

IngressPolicy::RtpSources rtp_sources_for(const Interfaces& interfaces) {
    for (std::uint8_t index = 0; index < max_interfaces; ++index) {
        const IngressPolicy* policy = interfaces[InterfaceIndex{index}].ingress_policy.get();
        if (policy != nullptr && !policy->rules.rtp_sources.empty()) {
            return policy->rules.rtp_sources;
        }
    }
    const std::size_t workers = interfaces[{}].counters.size() - 1;
    IngressPolicy::RtpSources tables(workers);
    std::ranges::generate(tables, [] { return std::make_unique<rtp::SourceTable>(); });
    return tables;
}

}  // namespace

std::unique_ptr<IngressPolicy> compile_policy(const InterfaceConfig& config,
                                              const Interfaces& interfaces) {
    if (!config.policing.is_on() && config.drops.empty() && config.marks.empty()) {
        return nullptr;
    }
    IngressPolicy::Rules rules{.drops = config.drops.size()};
    for (const Family family : families) {
        rules.filters[family] = compile(config, family, interfaces);
    }
    std::ranges::transform(config.marks, std::back_inserter(rules.marks), &MarkConfig::action);
    if (std::ranges::count(rules.marks, Since::rtp, &MarkAction::since) != 0) {
        rules.rtp_sources = rtp_sources_for(interfaces);
    }
    return std::make_unique<IngressPolicy>(config.policing, std::move(rules),
                                           interfaces[{}].counters.size());
}

}  // namespace hoplax
