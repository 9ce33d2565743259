#include "tools/report/flow_facts.hpp"

namespace hoplax {

void FlowFacts::take(const FlowFact& fact) {
    if (const auto* more = std::get_if<flow_fact::Due>(&fact)) {
        due = std::max(due, more->packets);
    } else if (const auto* head = std::get_if<flow_fact::Unheard>(&fact)) {
        unheard = head->packets;
    } else if (const auto* own = std::get_if<flow_fact::Id>(&fact)) {
        id = own->id;
    } else if (const auto* real = std::get_if<flow_fact::Name>(&fact)) {
        real_name = real->name;
    } else if (const auto* last = std::get_if<flow_fact::FinalClock>(&fact)) {
        clock = last->clock;
        clock_is_final = true;
    } else if (std::holds_alternative<flow_fact::SendsBudgets>(fact)) {
        sends_budgets = true;
    } else if (std::holds_alternative<flow_fact::SendersSide>(fact)) {
        is_senders_side = true;
    } else if (const auto* voice = std::get_if<flow_fact::Codec>(&fact)) {
        codec = voice->name;
    } else if (std::holds_alternative<flow_fact::RelativeTimes>(fact)) {
        has_relative_times = true;
    } else if (std::holds_alternative<flow_fact::Relayed>(fact)) {
        is_relayed = true;
    } else if (const auto* buffer = std::get_if<flow_fact::Played>(&fact)) {
        played = *buffer;
    } else {
        sender_lateness = std::get<SenderLateness>(fact);
    }
}

}  // namespace hoplax
