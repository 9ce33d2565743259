// The [[mark]] rules by which a lab's first routers give the deadlines of the flows with `since`.

#include <fmt/ranges.h>

#include "control/config/keys.hpp"
#include "control/config/rules.hpp"
#include "text/toml.hpp"
#include "tools/lab/network.hpp"

namespace hoplax {
namespace {

/// The key of a flow that no rule can stand for.
std::optional<std::string_view> key_beyond_rules(const Scenario::Flow& flow) {
    const OptionSettings option = flow.marking.settings();
    for (const auto& [key, is_used] :
         {std::pair("reserve", flow.stream.has_value()),
          {"discardable", option.discardable},
          {"trim", option.trim != 0},
          {"path_delay_scale", flow.path_delay_scale != 1 && !option.path_delay}}) {
        if (is_used) {
            return key;
        }
    }
    return std::nullopt;
}

}  // namespace

void LabNetwork::check_rules(const Scenario& scenario) {
    std::map<std::size_t, std::size_t> rules;
    for (const Scenario::Flow& flow : scenario.flows) {
        if (!flow.since) {
            continue;
        }
        if (const auto key = key_beyond_rules(flow)) {
            throw InputError(
                "flow {}: in the lab `since` is a [[mark]] rule, which has no `{}`; use `hoplax "
                "sim`",
                flow.name, *key);
        }
        if (++rules[flow.source()] > max_rules) {
            throw InputError(
                "the lab runs up to {} flows with `since` from one node, and {} has more",
                max_rules, scenario.nodes[flow.source()]);
        }
    }
}

std::string LabNetwork::rules_of(std::size_t node) const {
    std::string rules;
    for (const Scenario::Flow& flow : scenario_.flows) {
        if (!flow.since || flow.source() != node) {
            continue;
        }
        MarkSettings mark{flow.marking.settings(), max_mtu, true, *flow.since};
        mark.hops = flow.marking.hops;
        const Endpoint to = destination_of(flow);
        rules += fmt::format(
            "[[mark]]\nport = \"host\"\nfilter = \"dst host {} and udp dst port {}\"\n{}\n",
            to.address.text(), to.port, fmt::join(toml_lines(mark_keys().write(mark)), "\n"));
    }
    return rules;
}

}  // namespace hoplax
