#include "tools/load/collector.hpp"

#include <utility>

namespace hoplax::loadgen {

const std::uint32_t* Collector::admit(std::uint32_t id, const IpAddress& source) {
    if (is_full()) {
        ++foreign_;
        return nullptr;
    }
    fact(member_name(source.text(), names_.size()), flow_fact::Id{id});
    return &by_id_.at(id);
}

/// A flow whose packets came before its name keeps the name that it was given.
void Collector::name_flow(std::uint32_t id, std::string_view name) {
    if (!by_id_.contains(id) && !is_full()) {
        by_id_[id] = meter_.add_flow(name);
        names_.emplace_back(name);
        is_logged_.push_back(plan_.log != nullptr && plan_.is_logged(name));
    }
    if (by_id_.contains(id)) {
        by_name_.emplace(name, by_id_[id]);
    }
}

void Collector::about(std::string_view name, const auto& note, const auto& log) {
    if (const auto known = by_name_.find(name); known != by_name_.end()) {
        note(meter_.facts(known->second));
        if (is_logged_[known->second]) {
            log(names_[known->second]);
        }
    }
}

void Collector::arrival(std::string_view name, const Arrival& arrival) {
    if (const auto known = by_name_.find(name); known != by_name_.end()) {
        add(known->second, arrival);
    }
}

void Collector::sent(std::string_view name, std::uint64_t packets) {
    about(
        name,
        [&](FlowFacts& facts) { ended_ += std::exchange(facts.stated_sent, packets) ? 0 : 1; },
        [&](std::string_view own) { plan_.log->sent(own, packets); });
}

void Collector::clock(std::string_view name, const ClockOffset& clock) {
    about(
        name, [&](FlowFacts& facts) { facts.take_clock(clock); },
        [&](std::string_view own) { plan_.log->clock(own, clock); });
}

void Collector::fact(std::string_view name, const FlowFact& fact) {
    if (const auto* id = std::get_if<flow_fact::Id>(&fact)) {
        name_flow(id->id, name);
    }
    about(
        name, [&](FlowFacts& facts) { facts.take(fact); },
        [&](std::string_view own) { plan_.log->fact(own, fact); });
}

void Collector::overflows(std::uint64_t datagrams) {
    overflows_ = datagrams;
    if (plan_.log != nullptr && datagrams != 0) {
        plan_.log->overflows(datagrams);
    }
}

RunSummary Collector::summarise(std::string name, const Percentiles& chosen) const {
    RunSummary run{.name = std::move(name), .socket_overflows = overflows_, .chosen = chosen};
    summarise_into(run, meter_.measurements());
    if (foreign_ != 0) {
        run.notes.push_back(fmt::format(
            "{} datagrams of {} were ignored", foreign_,
            plan_.own_flows ? "another sender, or an earlier run,"
                            : fmt::format("flows beyond the first {}", Mix::max_flows)));
    }
    return run;
}

}  // namespace hoplax::loadgen
