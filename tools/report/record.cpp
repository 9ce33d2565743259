#include "tools/report/record.hpp"

#include <numeric>
#include <utility>

#include "os/error.hpp"

namespace hoplax {

bool FlowRecord::add(const Arrival& arrival, std::optional<WallTime> left) {
    if (!numbers.insert(arrival.number)) {
        ++counts.duplicates;
        return false;
    }
    const Duration delay = arrival.received - left.value_or(arrival.sent);
    counts.add(arrival, delay,
               delays.empty() ? std::nullopt : std::optional(Duration(delays.back())));
    counts.timed_from_departure += left ? 1 : 0;
    counts.reordered += arrival.number < numbers_end ? 1 : 0;
    first_received = std::min(first_received, arrival.received);
    if (arrival.number >= numbers_end) {
        const Duration gap = arrival.sent - std::exchange(last_sent, arrival.sent);
        if (arrival.number == numbers_end && gap.count() > 0 && gap <= Playout::longest_packet) {
            gap_sum += gap;
            ++gaps;
        }
        numbers_end = arrival.number + 1;
    }
    delays.push_back(delay.count());
    has_negative_delay |= delay.count() < 0;
    if (arrival.budget_left) {
        spent.push_back(budget_spent(arrival).count());
    }
    if (!playout.add(arrival.sent, delay)) {
        too_late.push_back(arrival.number);
    }
    return true;
}

Measurement FlowRecord::measurement() const {
    Measurement measured{.name = shown_name(),
                         .counts = &counts,
                         .delays = MeasuredTimes(delays),
                         .spent = MeasuredTimes(spent),
                         .waits = MeasuredTimes(waits),
                         .has_one_clock = is_corrected,
                         .flows = {{this, numbers_end, too_late_to_play(), playout_sum()}},
                         .record = this};
    numbers.add_gaps(sent(), measured.loss_runs);
    return measured;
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
