#include "tools/report/record.hpp"

#include <numeric>
#include <utility>

#include "os/error.hpp"

namespace hoplax {

bool FlowRecord::add(const Arrival& arrival, std::optional<WallTime> left) {
    if (!numbers.insert(arrival.number)) {
        ++duplicates;
        return false;
    }
    const Duration delay = arrival.received - left.value_or(arrival.sent);
    timed_from_departure += left ? 1 : 0;
    first_received = std::min(first_received, arrival.received);
    least_deadline = std::min(least_deadline, arrival.deadline - arrival.sent);
    most_deadline = std::max(most_deadline, arrival.deadline - arrival.sent);
    late += arrival.received > arrival.deadline ? 1 : 0;
    reordered += arrival.number < numbers_end ? 1 : 0;
    if (arrival.number >= numbers_end) {
        const Duration gap = arrival.sent - std::exchange(last_sent, arrival.sent);
        if (arrival.number == numbers_end && gap.count() > 0 && gap <= Playout::longest_packet) {
            gap_sum += gap;
            ++gaps;
        }
        numbers_end = arrival.number + 1;
    }
    if (!delays.empty()) {
        jitter_sum += std::abs(static_cast<double>(__int128_t{delay.count()} - delays.back()));
    }
    delays.push_back(delay.count());
    has_negative_delay |= delay.count() < 0;
    if (arrival.budget_left) {
        spent.push_back((arrival.deadline - arrival.sent - *arrival.budget_left).count());
        overspent += arrival.budget_left->count() < 0 ? 1 : 0;
    }
    if (!playout.add(arrival.sent, delay)) {
        too_late.push_back(arrival.number);
    }
    series.add(arrival.sent, delay);
    return true;
}

std::uint64_t FlowRecord::too_late_to_play() const {
    return played ? std::min<std::uint64_t>(played->too_late, delays.size()) : playout.too_late();
}

double FlowRecord::playout_sum() const {
    if (!played) {
        return playout.playout_sum();
    }
    const auto buffered = static_cast<double>(played->buffered.count());
    return std::accumulate(delays.begin(), delays.end(),
                           buffered * static_cast<double>(delays.size()));
}

bool FlowRecord::has_routers_budgets() const {
    return has_budgets() && (!sends_budgets || std::ranges::min(spent) < 0);
}

bool FlowRecord::is_overcharged() const {
    if (!has_budgets() || has_routers_budgets() || !waits.empty()) {
        return false;
    }
    const ClockOffset known = is_corrected ? ClockOffset() : clock.value_or(ClockOffset());
    const double longest = in_seconds(Duration(std::ranges::min(delays))) -
                           in_seconds(known.offset) + in_seconds(known.bound);
    return longest >= 0 && in_seconds(Duration(std::ranges::min(spent))) > longest + 1e-3;
}

std::uint64_t FlowRecord::late_by_budgets() const {
    if (!has_routers_budgets()) {
        return overspent;
    }
    const __int128_t limit = __int128_t{std::ranges::min(spent)} + most_deadline.count();
    return std::max<std::uint64_t>(
        overspent, std::ranges::count_if(spent, [&](std::int64_t time) { return time > limit; }));
}

bool FlowRecord::is_judged_by_budgets() const {
    if (!has_budgets() || !waits.empty() || is_corrected) {
        return false;
    }
    return !clock || has_negative_delay || !clock->is_good_for(least_deadline);
}

void FlowRecord::take(const FlowFact& fact) {
    if (const auto* more = std::get_if<flow_fact::Due>(&fact)) {
        due = std::max(due, more->packets);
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

void Recorder::clock(std::string_view name, const ClockOffset& clock) {
    if (FlowRecord& own = flow(name); !own.clock_is_final) {
        own.clock = clock;
    }
}

void Recorder::arrival(std::string_view name, const Arrival& arrival) {
    Arrival corrected = arrival;
    FlowRecord& own = flow(name);
    if (const auto clock = corrections.find(name); clock != corrections.end()) {
        corrected.received -= clock->second.offset_at(arrival.sent);
        own.is_corrected = true;
    }
    const std::pair row(arrival.received, arrival.number);
    is_out_of_order |= row < std::exchange(own.last_row, row);
    const auto left = departures != nullptr ? departures->of(arrival) : std::nullopt;
    own.add(corrected, left);
}

FlowRecord& Recorder::flow(std::string_view name) {
    if (last_ != nullptr && last_->name == name) {
        return *last_;
    }
    if (const auto known = by_name_.find(name); known != by_name_.end()) {
        last_ = known->second;
    } else if (flows_.size() < max_flows) {
        last_ = &flows_.emplace_back(std::string(name));
        by_name_[last_->name] = last_;
    } else {
        throw InputError("there are more than {} flows", max_flows);
    }
    return *last_;
}

bool Recorder::take_senders_record(const Recorder& sender, bool all) {
    // A receiver of an earlier release has logged no ids.
    std::map<std::pair<std::optional<std::uint32_t>, std::string>, FlowRecord*> known;
    for (FlowRecord& own : flows_) {
        known[{own.id, own.id ? "" : own.name}] = &own;
    }
    bool any = false;
    for (const FlowRecord& sent : sender.flows()) {
        auto found = known.find({sent.id, ""});
        found = found != known.end() ? found : known.find({std::nullopt, sent.name});
        any |= found != known.end();
        if (found == known.end() && !all) {
            continue;
        }
        std::string unused = sent.name;
        while (by_name_.contains(unused)) {
            unused += '~';
        }
        FlowRecord& own = found != known.end() ? *found->second : flow(unused);
        own.stated_sent = sent.stated_sent ? sent.stated_sent : own.stated_sent;
        own.due = std::max(own.due, sent.due);
        own.sender_lateness = sent.sender_lateness ? sent.sender_lateness : own.sender_lateness;
    }
    return any;
}

void Recorder::clear() {
    last_ = nullptr;
    by_name_.clear();
    flows_.clear();
    socket_overflows = 0;
    is_out_of_order = false;
}

}  // namespace hoplax
