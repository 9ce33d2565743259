#include "control/config/rules.hpp"

#include "control/config/checks.hpp"
#include "control/config/ports.hpp"
#include "control/config/values.hpp"
#include "text/pattern.hpp"

namespace hoplax {
namespace {

constexpr std::size_t max_name = 64;

RuleConfig read_filter(const Node& table) {
    const Node& filter = table.at("filter");
    const Node* name = table.find("name");
    return {filter.where, filter.as([](const std::string& text) { return Filter(text); }),
            name != nullptr ? name->as(parse_name, max_name) : "", name != nullptr};
}

RuleConfig read_drop(const Node& table) {
    table.allow({"port", "filter", "name"});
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
    mark_keys().read(table, mark, {"port", "filter", "name"});
    check_option(table, mark);
    const Duration slack = mark.deadline - mark.path_delay.value_or(Duration());
    MarkAction action{std::chrono::ceil<ShortNtp::Duration>(slack), mark.hops, mark.flags(),
                      mark.max_size};
    if (mark.timing == Timing::budget) {
        action.budget = std::chrono::floor<Budget>(slack);
    }
    if (!mark.path_delay) {
        action.deadline_for_path = std::chrono::floor<std::chrono::microseconds>(mark.deadline);
    } else if (slack != mark.deadline) {
        action.flags |= Option::path_paid;
    }
    action.adds_option = mark.with_option;
    action.since = mark.since;
    if (!mark.with_option && table.find("hops") == nullptr) {
        action.hops = Hops(1);
    }
    return {read_filter(table), action, mark.marks_ipv6.value_or(!mark.with_option)};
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
        rule.name = rule.is_named ? rule.name : std::to_string(rules.size() + 1);
        if (const auto other = std::ranges::find(rules, rule.name, &Rule::name);
            other != rules.end()) {
            table->fail(
                "the name \"{}\" is that of the rule at {} too{}", rule.name, other->where,
                rule.is_named && other->is_named ? "" : "; a rule with none has its number");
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
