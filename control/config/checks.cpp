#include "control/config/checks.hpp"

#include "control/config/values.hpp"
#include "dataplane/sched/policy/list.hpp"

namespace hoplax {
namespace {

Node key_or_table(const Node& table, std::string_view key) {
    const Node* given = table.find(key);
    return {Node::Kind::value, std::string(key), (given != nullptr ? *given : table).where, {}, {}};
}

}  // namespace

void check_queue(const Node& table, const sched::Settings& settings) {
    if (settings.needs_max_wait() && !settings.max_wait) {
        key_or_table(table, "discard")
            .fail("\"{}\" needs the key max_wait", name_of(settings.discard));
    }
}

void refuse_simulator_only(const Node& table, const sched::Settings& settings) {
    if (const auto part = simulator_only_part(settings)) {
        key_or_table(table, part == name_of(settings.policy) ? "policy" : "discard")
            .fail(
                "\"{}\" is for the simulator only (`hoplax sim`): the option has no room for what "
                "it must know of a packet",
                *part);
    }
}

void check_reservable(const Node& table, const std::optional<Portion>& reservable,
                      std::optional<Rate> rate, bool rate_is_auto) {
    if (reservable && rate && reservable->rate > rate) {
        key_or_table(table, "reservable")
            .fail("it is above the link's rate, which is {}", rate_text(*rate));
    }
    if (reservable && !reservable->of(rate) && !rate_is_auto) {
        key_or_table(table, "reservable").fail("a share needs the link to have a `rate`");
    }
}

void check_option(const Node& table, const OptionSettings& option) {
    const Node& deadline = table.at("deadline");
    if (option.timing == Timing::budget) {
        deadline.as([&](const std::string&) { return budget_for(option.deadline); });
    }
    if (option.path_delay != Duration() && option.with_option && option.timing != Timing::budget) {
        key_or_table(table, "path_delay")
            .fail(
                "it comes off a budget, so it needs timing = \"budget\", or option = false; an "
                "option with a deadline says when the packet must arrive");
    }
    if (option.path_delay >= option.deadline) {
        key_or_table(table, "path_delay")
            .fail("the path is no shorter than the deadline of {}, so no packet could be on time",
                  duration_text(option.deadline));
    }
}

}  // namespace hoplax
