#include "control/config/edge_keys.hpp"

#include <regex>

#include "control/config/timing_keys.hpp"

namespace hoplax {
namespace {

RuleConfig read_filter(const Node& table) {
    const Node& filter = table.at("filter");
    return {filter.where, filter.as([](const std::string& text) { return Filter(text); })};
}

}  // namespace

using namespace std::chrono_literals;

Policing read_policing(const Node& port) {
    Policing policing;
    port.read("trust", policing.trust);
    if (const Node* rate = port.find("police_rate"); rate != nullptr && !rate->is_none()) {
        policing.rate = rate->as(parse_rate);
    }
    port.read("police_burst", policing.burst, 100, 1'000'000'000 / 8);
    if (const Node* laxity = port.find("min_laxity"); laxity != nullptr && !laxity->is_none()) {
        policing.min_laxity = laxity->as_duration(0s, 1h);
    }
    return policing;
}

RuleConfig read_drop(const Node& table) {
    table.allow({"port", "filter"});
    RuleConfig rule = read_filter(table);
    if (rule.filter.text().find_first_not_of(" \t\r\n") == std::string::npos) {
        table.at("filter").fail(
            "an empty filter would drop every frame; if that is meant, write \"len > 0\"");
    }
    if (std::regex_search(rule.filter.text(), std::regex(R"(\bvlan\b)"))) {
        table.at("filter").fail(
            "a rule sees no tags, so `vlan` would never match; name the VLAN's own `port`");
    }
    return rule;
}

MarkConfig read_mark(const Node& table) {
    table.allow({"port", "filter", "deadline", "hops", "discard_expired", "minimum_laxity",
                 "max_size", "timing", "ipv6"});
    MarkAction action{
        std::chrono::ceil<ShortNtp::Duration>(table.at("deadline").as_duration(1us, 1h)),
        read_hops(table), read_option_flags(table)};
    table.read("max_size", action.max_size, 20, max_mtu);
    if (read_timing(table) == Timing::budget) {
        action.budget = budget_for(table.at("deadline").as_duration());
    }
    MarkConfig mark{read_filter(table), action};
    table.read("ipv6", mark.marks_ipv6);
    return mark;
}

HopSettings read_hop_settings(const Node& table) {
    table.allow({"default", "refresh", "cache", "probes_per_second"});
    HopSettings settings;
    table.read("default", settings.default_count, 0, Hops::most - 1);
    table.read("refresh", settings.refresh, 1s, 24h);
    table.read("cache", settings.cache, 1, HopSettings::max_cache);
    table.read("probes_per_second", settings.probes_per_second, 1, 10'000);
    return settings;
}

std::uint8_t read_option_flags(const Node& table) {
    const auto flag = [&](std::string_view key, std::uint8_t bit) {
        return table.find(key) != nullptr && table.at(key).as_bool() ? bit : 0;
    };
    return flag("discard_expired", Option::discard_expired) |
           flag("minimum_laxity", Option::minimum_laxity);
}

std::optional<Hops> read_hops(const Node& table) {
    const Node* hops = table.find("hops");
    if (hops == nullptr || hops->says("auto")) {
        return std::nullopt;
    }
    return Hops(hops->as_integer<int>(Hops::least, Hops::most));
}

}  // namespace hoplax
