#include "tools/cli/load_result.hpp"

#include "text/json.hpp"
#include "tools/cli/console.hpp"
#include "tools/report/delay_histogram.hpp"

namespace hoplax::cli {
namespace {

using loadgen::Capacity;
using loadgen::GeneratorTotals;
using loadgen::Trial;

Json sender_json(const Trial& trial) {
    const GeneratorTotals& sent = *trial.sent;
    const SenderLateness late = sent.lateness_summary();
    const auto if_paced = [&](double value) { return sent.is_paced ? Json(value) : Json(); };
    return {{"name", trial.name},
            {"sent", sent.packets},
            {"bytes", sent.bytes},
            {"flows", sent.flows},
            {"seconds", in_seconds(sent.elapsed)},
            {"packets_per_second", sent.rate_over(sent.elapsed)},
            {"wanted_packets_per_second", if_paced(sent.rate_over(sent.scheduled))},
            {"wire_bits_per_second", sent.bits_per_second()},
            {"lateness_ms",
             {{"p50", if_paced(in_milliseconds(late.p50))},
              {"p99", if_paced(in_milliseconds(late.p99))},
              {"max", if_paced(in_milliseconds(late.max))}}},
            {"kept_up", sent.kept_up()},
            {"held_back_seconds", in_seconds(sent.held_back)},
            {"padded", sent.padded},
            {"cut", sent.cut},
            {"removed", sent.removed},
            {"confirmed", trial.received || trial.confirmed},
            {"clock", trial.clock ? Json{{"offset_ms", in_milliseconds(trial.clock->offset)},
                                         {"bound_ms", in_milliseconds(trial.clock->bound)}}
                                  : Json()}};
}

Table::Row sender_row(const Trial& trial) {
    const GeneratorTotals& sent = *trial.sent;
    const SenderLateness late = sent.lateness_summary();
    const auto if_paced = [&](double value) { return sent.is_paced ? figure(value) : "-"; };
    return {trial.name,
            std::to_string(sent.flows),
            std::to_string(sent.packets),
            figure(sent.rate_over(sent.elapsed) / 1e6),
            if_paced(sent.rate_over(sent.scheduled) / 1e6),
            bit_rate(sent.bits_per_second()),
            if_paced(in_seconds(late.p50) * 1e6),
            if_paced(in_seconds(late.p99) * 1e6),
            if_paced(in_seconds(late.max) * 1e6)};
}

Json step_json(const Capacity::Step& step) {
    return {{"flows", step.flows},
            {"packets_per_second", step.offered.packets_per_second},
            {"wire_bits_per_second", step.offered.bits_per_second},
            {"sent_wire_bits_per_second", or_null(step.sent_bits_per_second)},
            {"missed", step.missed},
            {"kept_up", step.kept_up},
            {"passed", step.passed}};
}

Json capacity_json(const Capacity& capacity) {
    Json json{{"name", capacity.name},
              {"on_time", capacity.on_time},
              {"capacity", capacity.best ? step_json(*capacity.best) : Json()},
              {"is_lower_bound", capacity.is_lower_bound()},
              {"interrupted", capacity.was_interrupted},
              {"trials", Json::array()}};
    std::ranges::transform(capacity.steps, std::back_inserter(json["trials"]), step_json);
    return json;
}

std::string remark_on(const Capacity& capacity) {
    if (capacity.was_interrupted) {
        return "so far: it was interrupted";
    }
    return !capacity.best ? "no load passed" : (capacity.is_lower_bound() ? "or more" : "");
}

Table capacity_table(const std::vector<Capacity>& capacities) {
    Table table{{fmt::format("<capacity with {:g}% on time", 100 * capacities.front().on_time),
                 "flows", "long-run\nmean", "Mpps", "sent in\nthe trial", "missed", "<"},
                {}};
    for (const Capacity& one : capacities) {
        const Capacity::Step step = one.best.value_or(Capacity::Step());
        table.rows.push_back(
            {one.name, std::to_string(step.flows), bit_rate(step.offered.bits_per_second),
             figure(step.offered.packets_per_second / 1e6),
             step.sent_bits_per_second ? bit_rate(*step.sent_bits_per_second) : "-",
             one.best ? percent(step.missed) : "-", remark_on(one)});
    }
    return table;
}

/// With the bit rate, since under `--rate` every trial has the same flows.
std::string load_carried(const Capacity& capacity) {
    if (!capacity.best) {
        return "no load";
    }
    return fmt::format("{}{} in {} flow{}",
                       capacity.was_interrupted || capacity.is_lower_bound() ? "at least " : "",
                       bit_rate(capacity.best->offered.bits_per_second), capacity.best->flows,
                       capacity.best->flows == 1 ? "" : "s");
}

/// The runs of a search are each at a load of their own, so their misses say nothing.
std::string on_capacities(const std::vector<Capacity>& capacities) {
    std::string text;
    for (const Capacity& one : capacities) {
        text += fmt::format(
            "{}{} carried {}",
            text.empty() ? fmt::format("With {:g}% of packets on time, ", 100 * one.on_time) : "; ",
            one.name, load_carried(one));
    }
    return text.empty() ? "" : text + '.';
}

}  // namespace

void LoadResult::print(const RunOutput& output, const std::string& title) const {
    Runs runs;
    Json more{{"senders", Json::array()}};
    Table senders{{"<generator", "flows", "sent", "Mpps", "wanted", "on the wire",
                   "late, \u00b5s\np50", "p99", "max"},
                  {}};
    Notes faults;
    for (const Trial& trial : trials) {
        if (trial.received) {
            runs.push_back(*trial.received);
        }
        if (trial.sent) {
            more["senders"].push_back(sender_json(trial));
            senders.rows.push_back(sender_row(trial));
            std::ranges::copy(trial.sent->faults(),
                              std::back_inserter(trial.received ? runs.back().notes : faults));
        }
        if (!trial.received && !trial.confirmed) {
            faults.emplace_back("no receiver has confirmed the flows' final counts");
        }
    }
    for (const Capacity& capacity : capacities) {
        more["searches"].push_back(capacity_json(capacity));
    }
    if (output.prints_tables() && !senders.rows.empty()) {
        fmt::print("{}{}", senders.text(), runs.empty() ? "" : "\n");
    }
    const std::optional<Table> found =
        capacities.empty() ? std::nullopt : std::optional(capacity_table(capacities));
    output.print(runs,
                 {title + ", measured by hoplax load",
                  {fmt::format("Counts are exact, and percentiles are within {:.1f}% of the delay.",
                               100 * DelayHistogram::error)},
                  (found ? found->html() : "") + (senders.rows.empty() ? "" : senders.html()),
                  on_capacities(capacities)},
                 more);
    if (found && output.prints_tables()) {
        fmt::print("\n{}", found->text());
    }
    std::fflush(stdout);
    print_notes(faults);
}

}  // namespace hoplax::cli
