#include "tools/report/repeats.hpp"

#include <fmt/format.h>

#include "tools/report/students_t.hpp"

namespace hoplax {
namespace {

void add_intervals(FlowSummary& pooled, const std::vector<const FlowSummary*>& repeats) {
    if (repeats.size() == 1) {
        pooled.missed_error = repeats.front()->missed_error;
        pooled.queueing_error = repeats.front()->queueing_error;
        return;
    }
    std::vector<double> missed;
    std::vector<double> queueing;
    std::map<Percentile, std::vector<double>> delays;
    for (const FlowSummary* one : repeats) {
        missed.push_back(one->missed);
        if (one->delay && one->queueing) {
            queueing.push_back(one->queueing->mean);
            for (const auto& [percentile, delay] : one->delay->at) {
                delays[percentile].push_back(delay);
            }
        }
    }
    pooled.missed_error = half_width(missed);
    pooled.queueing_error = half_width(queueing);
    for (const auto& [percentile, values] : delays) {
        if (const auto error = half_width(values)) {
            pooled.delay_errors[percentile] = *error;
        }
    }
}

/// Drawn flows and fitted rates make a link's load and rate differ with the seed. Those become
/// means, and the counts sums.
std::vector<LinkFigures> pool_links(std::span<const RunSummary> runs) {
    std::vector<LinkFigures> links = runs.front().links;
    for (std::size_t i = 0; i < links.size(); ++i) {
        LinkFigures& pooled = links[i];
        std::uint64_t rates = pooled.rate.value_or(Rate()).bits_per_second;
        double loads = pooled.load;
        double highest = pooled.load;
        bool load_varies = false;
        for (const RunSummary& repeat : runs.subspan(1)) {
            const LinkFigures& link = repeat.links.at(i);
            rates += link.rate.value_or(Rate()).bits_per_second;
            loads += link.load;
            highest = std::max(highest, link.load);
            load_varies |= link.load != pooled.load;
            pooled.sent += link.sent;
            pooled.dropped += link.dropped;
            pooled.made_late += link.made_late;
            pooled.total_wait += link.total_wait;
            pooled.max_wait = std::max(pooled.max_wait, link.max_wait);
        }
        if (pooled.rate) {
            pooled.rate = Rate{rates / runs.size()};
        }
        if (load_varies) {
            pooled.load = loads / static_cast<double>(runs.size());
            pooled.highest_load = highest;
        }
    }
    return links;
}

}  // namespace

RunSummary pool_repeats(std::span<const RunSummary> runs, const Percentiles& chosen) {
    std::vector<RunSummary> singles(runs.begin(), runs.end());
    std::vector<const Recorder*> records;
    std::map<std::string_view, std::vector<const FlowSummary*>> flows;
    std::vector<const FlowSummary*> totals;
    Notes notes;
    for (RunSummary& single : singles) {
        records.push_back(single.record.get());
        for (const std::string& note : single.notes) {
            notes.push_back(runs.size() == 1 ? note
                                             : fmt::format("repeat {}: {}", records.size(), note));
        }
        if (runs.size() > 1 && !chosen.empty()) {
            single = summarise("", *records.back(), true, chosen);
        }
        totals.push_back(&single.total);
        for (const FlowSummary& flow : single.flows) {
            flows[flow.name].push_back(&flow);
        }
    }
    RunSummary pooled = runs.size() == 1 && chosen.empty()
                            ? runs.front()
                            : summarise(runs.front().name, records, true, chosen);
    for (FlowSummary& flow : pooled.flows) {
        add_intervals(flow, flows[flow.name]);
    }
    add_intervals(pooled.total, totals);
    pooled.calls = runs.front().calls;
    for (const RunSummary& repeat : runs.subspan(1)) {
        for (std::size_t i = 0; i < repeat.calls.size(); ++i) {
            pooled.calls[i].add(repeat.calls[i]);
        }
    }
    pooled.links = pool_links(runs);
    pooled.places = runs.front().places;
    pooled.notes = notes;
    pooled.repeats = runs.size();
    pooled.record = nullptr;
    return pooled;
}

}  // namespace hoplax
