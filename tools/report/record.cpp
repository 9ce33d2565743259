#include "tools/report/record.hpp"

#include <filesystem>

#include "os/error.hpp"

namespace hoplax {

bool FlowRecord::add(const Arrival& arrival) {
    if (!numbers.insert(arrival.number)) {
        ++duplicates;
        return false;
    }
    const Duration delay = arrival.received - arrival.sent;
    late += arrival.received > arrival.deadline ? 1 : 0;
    reordered += arrival.number < numbers_end ? 1 : 0;
    numbers_end = std::max(numbers_end, arrival.number + 1);
    if (!delays.empty()) {
        jitter_sum += std::abs(static_cast<double>(__int128_t{delay.count()} - delays.back()));
    }
    delays.push_back(delay.count());
    playout.add(arrival.sent, delay);
    series.add(arrival.sent, delay);
    return true;
}

void Recorder::arrival(std::string_view name, const Arrival& arrival) {
    Arrival corrected = arrival;
    if (const auto clock = corrections.find(name); clock != corrections.end()) {
        corrected.received -= clock->second.offset_at(arrival.sent);
    }
    flow(name).add(corrected);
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

void record_log(const std::string& path, bool correct_clocks, Recorder& recorder, Notes& notes) {
    if (correct_clocks) {
        if (path == "-" || std::filesystem::is_fifo(path)) {
            throw InputError("--correct-clocks reads the log twice, so it needs a file");
        }
        Recorder first_pass;
        Notes said_later;
        read_log(path, first_pass, said_later);
        for (const FlowRecord& flow : first_pass.flows()) {
            if (flow.clock) {
                recorder.corrections[flow.name] = *flow.clock;
            } else {
                notes.push_back(
                    fmt::format("{} has no clock estimate, so it is not corrected", flow.name));
            }
        }
    }
    read_log(path, recorder, notes);
}

}  // namespace hoplax
