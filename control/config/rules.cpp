#include "control/config/rules.hpp"

#include "control/config/checks.hpp"
#include "control/config/ports.hpp"
#include "control/config/values.hpp"
#include "text/pattern.hpp"

namespace hoplax {
namespace {

/// Of each kind, on one port.
constexpr std::size_t max_rules = 256;

RuleConfig read_filter(const Node& table) {
    const Node& filter = table.at("filter");
    return {filter.where, filter.as([](const std::string& text) { return Filter(text); })};
}

RuleConfig read_drop(const Node& table) {
    table.allow({"port", "filter"});
    RuleConfig rule = read_filter(table);
    if (rule.filter.text().find_first_not_of(" \t\r\n") == std::string::npos) {
        table.at("filter").fail(
            "an empty filter would drop every frame; if that is meant, write \"len > 0\"");
    }
    if (Pattern(R"(\bvlan\b)").is_in(rule.filter.text())) {
        table.at("filter").fail(
            "a rule sees no tags, so `vlan` would never match; name the VLAN's own `port`");
    }
    return rule;
}

MarkConfig read_mark(const Node& table) {
    MarkSettings mark;
    mark_keys().read(table, mark, {"port", "filter"});
    check_option(table, mark);
    MarkAction action{std::chrono::ceil<ShortNtp::Duration>(mark.deadline), mark.hops, mark.flags(),
                      mark.max_size};
    if (mark.timing == Timing::budget) {
        action.budget = budget_for(mark.deadline);
    }
    return {read_filter(table), action, mark.marks_ipv6};
}

template <class Rule>
void read_rules_of_kind(const Node& file, std::string_view kind, Rule (*read)(const Node&),
                        std::vector<Rule> InterfaceConfig::*list, Config& config) {
    for (const Node* table : file.items(kind)) {
        Rule rule = read(*table);
        std::vector<Rule>& rules = interface_named(table->at("port"), config).*list;
        if (rules.size() == max_rules) {
            table->fail("a port has at most {} rules of this kind", max_rules);
        }
        rules.push_back(std::move(rule));
    }
}

}  // namespace

void read_rules(const Node& file, Config& config) {
    read_rules_of_kind(file, "drop", read_drop, &InterfaceConfig::drops, config);
    read_rules_of_kind(file, "mark", read_mark, &InterfaceConfig::marks, config);
}

}  // namespace hoplax
