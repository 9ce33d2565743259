#include "control/config/queue_keys.hpp"

#include "dataplane/sched/policy/list.hpp"

namespace hoplax {

using namespace std::chrono_literals;

const Node::Keys& queue_keys() {
    static const Node::Keys keys{
        "rate",    "overhead", "min_frame", "catch_up",          "policy",
        "discard", "hop_time", "limit",     "best_effort_share", "best_effort_aqm"};
    return keys;
}

void read_queue_keys(const Node& table, sched::Settings& settings) {
    if (const Node* rate = table.find("rate")) {
        const bool given = rate->as_text() != "none" && rate->text != "auto";
        settings.rate = given ? std::optional(rate->as(parse_rate)) : std::nullopt;
    }
    table.read("overhead", settings.overhead, 0, 1000);
    table.read("min_frame", settings.min_frame, 0, 10'000);
    table.read("catch_up", settings.catch_up, 0s, 1s);
    table.read("policy", settings.policy, sched::Policies::names);
    table.read("discard", settings.discard, sched::discard_names);
    table.read("hop_time", settings.hop_time, 0s, 1min);
    table.read("limit", settings.limit, 1, max_limit);
    table.read("best_effort_share", settings.best_effort_share, 0, 1);
    table.read("best_effort_aqm", settings.best_effort_aqm, sched::aqm_names);
}

std::string queue_keys_text(const sched::Settings& settings) {
    std::string text;
    const auto number = [&](std::string_view key, auto value) {
        text += fmt::format("{} = {}\n", key, value);
    };
    const auto word = [&](std::string_view key, std::string_view value) {
        text += fmt::format("{} = \"{}\"\n", key, value);
    };
    word("rate", settings.rate ? rate_text(*settings.rate) : "none");
    number("overhead", settings.overhead);
    number("min_frame", settings.min_frame);
    word("catch_up", duration_text(settings.catch_up));
    word("policy", name_of(settings.policy));
    word("discard", name_of(settings.discard));
    word("hop_time", duration_text(settings.hop_time));
    number("limit", settings.limit);
    number("best_effort_share", settings.best_effort_share);
    word("best_effort_aqm", name_of(settings.best_effort_aqm));
    return text;
}

}  // namespace hoplax
