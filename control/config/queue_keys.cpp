#include "control/config/queue_keys.hpp"

#include "dataplane/sched/policy/list.hpp"
#include "text/toml.hpp"

namespace hoplax {
namespace {

using namespace std::chrono_literals;

/// Sets `target` from the key, or clears it if that says "none".
template <class Value, class Read>
void read_or_none(const Node& table, std::string_view key, std::optional<Value>& target,
                  Read read) {
    if (const Node* node = table.find(key)) {
        target = node->is_none() ? std::nullopt : std::optional<Value>(read(*node));
    }
}

void read_trim_above(const Node& table, sched::Settings& settings) {
    if (table.find("trim_above") != nullptr) {
        settings.trim_above.clear();
    }
    for (const Node* item : table.items("trim_above")) {
        // On a command line, the list may be "5ms,10ms".
        for (const std::string& part :
             item->is_none() ? std::vector<std::string>() : split_list(item->text)) {
            settings.trim_above.push_back(
                item->as([&](const auto&) { return parse_duration(part, 0s, 1h); }));
        }
        if (settings.trim_above.size() > 3 || !std::ranges::is_sorted(settings.trim_above)) {
            item->fail("give up to three times, in rising order");
        }
    }
}

}  // namespace

const Node::Keys& queue_keys() {
    static const Node::Keys keys{"rate",
                                 "overhead",
                                 "min_frame",
                                 "catch_up",
                                 "policy",
                                 "discard",
                                 "hop_time",
                                 "max_wait",
                                 "age_alpha",
                                 "age_beta",
                                 "limit",
                                 "overflow",
                                 "shed_above",
                                 "trim_above",
                                 "best_effort_share",
                                 "best_effort_aqm",
                                 "stale_after",
                                 "link_delay"};
    return keys;
}

void read_queue_keys(const Node& table, sched::Settings& settings) {
    if (const Node* rate = table.find("rate"); rate == nullptr || !rate->says("auto")) {
        read_or_none(table, "rate", settings.rate,
                     [](const Node& node) { return node.as(parse_rate); });
    }
    table.read("overhead", settings.overhead, 0, 1000);
    table.read("min_frame", settings.min_frame, 0, 10'000);
    table.read("catch_up", settings.catch_up, 0s, 1s);
    table.read("link_delay", settings.link_delay, 0s, 10s);
    table.read("policy", settings.policy, sched::Policies::names);
    table.read("discard", settings.discard, sched::discard_names);
    table.read("hop_time", settings.hop_time, 0s, 1min);
    read_or_none(table, "max_wait", settings.max_wait,
                 [](const Node& node) { return node.as_duration(0s, 1h); });
    if (settings.needs_max_wait() && !settings.max_wait) {
        table.at("discard").fail("\"{}\" needs the key max_wait", name_of(settings.discard));
    }
    read_or_none(table, "stale_after", settings.stale_after,
                 [](const Node& node) { return node.as_duration(0s, 1h); });
    table.read("age_alpha", settings.age_alpha, 0, 10);
    table.read("age_beta", settings.age_beta, 0, 1000);
    table.read("limit", settings.limit, 1, max_limit);
    table.read("overflow", settings.overflow, sched::overflow_names);
    read_or_none(table, "shed_above", settings.shed_above,
                 [](const Node& node) { return node.as_integer<std::uint32_t>(0, max_limit); });
    read_trim_above(table, settings);
    table.read("best_effort_share", settings.best_effort_share, 0, 1);
    table.read("best_effort_aqm", settings.best_effort_aqm, sched::aqm_names);
}

void refuse_simulator_only(const Node& table, const sched::Settings& settings) {
    if (const auto part = simulator_only_part(settings)) {
        table.at(part == name_of(settings.policy) ? "policy" : "discard")
            .fail(
                "\"{}\" is for the simulator only (`hoplax sim`): the option has no room for what "
                "it must know of a packet",
                *part);
    }
}

std::vector<std::string> queue_key_lines(const sched::Settings& settings) {
    std::vector<std::string> lines;
    const auto number = [&](std::string_view key, auto value) {
        lines.push_back(fmt::format("{} = {}", key, value));
    };
    const auto word = [&](std::string_view key, std::string_view value) {
        number(key, toml_string(value));
    };
    std::string thresholds;
    for (const Duration threshold : settings.trim_above) {
        thresholds += (thresholds.empty() ? "" : ", ") + toml_string(duration_text(threshold));
    }
    word("rate", settings.rate ? rate_text(*settings.rate) : "none");
    number("overhead", settings.overhead);
    number("min_frame", settings.min_frame);
    word("catch_up", duration_text(settings.catch_up));
    word("link_delay", duration_text(settings.link_delay));
    word("policy", name_of(settings.policy));
    word("discard", name_of(settings.discard));
    word("hop_time", duration_text(settings.hop_time));
    word("max_wait", settings.max_wait ? duration_text(*settings.max_wait) : "none");
    word("stale_after", settings.stale_after ? duration_text(*settings.stale_after) : "none");
    number("limit", settings.limit);
    word("overflow", name_of(settings.overflow));
    word("shed_above", settings.shed_above ? std::to_string(*settings.shed_above) : "none");
    number("trim_above", '[' + thresholds + ']');
    number("best_effort_share", settings.best_effort_share);
    word("best_effort_aqm", name_of(settings.best_effort_aqm));
    return lines;
}

}  // namespace hoplax
