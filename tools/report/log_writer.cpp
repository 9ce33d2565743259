#include <fmt/ranges.h>

#include <utility>

#include "os/log.hpp"
#include "text/csv.hpp"
#include "tools/report/log_remarks.hpp"

namespace hoplax {
namespace {

std::string header_row(bool has_budgets) {
    const std::string names = fmt::format("{}", fmt::join(log_text::column_names, ","));
    return has_budgets ? fmt::format("{},{}\n", names, log_text::budget_column) : names + '\n';
}

std::string numbers_of(const ClockOffset& clock) {
    return fmt::format("{} {} {} {}", clock.at.time_since_epoch().count(), clock.offset.count(),
                       clock.drift, clock.bound.count());
}

/// The remark's kind, and what follows the flow.
struct RemarkOf {
    using Remark = std::pair<std::string_view, std::string>;

    Remark operator()(flow_fact::Due due) const { return {"due", std::to_string(due.packets)}; }
    Remark operator()(flow_fact::Unheard head) const {
        return {"unheard", std::to_string(head.packets)};
    }
    Remark operator()(flow_fact::Id id) const { return {"id", std::to_string(id.id)}; }
    Remark operator()(const flow_fact::Name& real) const { return {"name", csv_word(real.name)}; }
    Remark operator()(const flow_fact::FinalClock& last) const {
        return {"final-clock", numbers_of(last.clock)};
    }
    Remark operator()(flow_fact::SendsBudgets /*unused*/) const { return {"timing", "budget"}; }
    Remark operator()(flow_fact::SendersSide /*unused*/) const { return {"side", "sender"}; }
    Remark operator()(const flow_fact::Codec& codec) const { return {"codec", codec.name}; }
    Remark operator()(flow_fact::RelativeTimes /*unused*/) const { return {"times", "relative"}; }
    Remark operator()(flow_fact::Relayed /*unused*/) const { return {"via", "gateway"}; }
    Remark operator()(const flow_fact::Played& played) const {
        return {"played", fmt::format("{} {} {} {}", played.in_terminals.count(),
                                      played.buffered.count(), played.too_late, played.runs)};
    }
    Remark operator()(const SenderLateness& late) const {
        return {"lateness",
                fmt::format("{} {} {}", late.p50.count(), late.p99.count(), late.max.count())};
    }
};

}  // namespace

LogWriter::LogWriter(const std::string& path) : file_(path, OutputFile::Appears::as_written) {
    file_.write("# hoplax-log 1\n");
    file_.flush();
}

LogWriter::~LogWriter() {
    try {
        if (!has_header_) {
            file_.write(header_row(false));
        }
        file_.flush();
    } catch (const std::exception& error) {
        log::warning("{}", error.what());
    }
}

void LogWriter::arrival(std::string_view flow, const Arrival& arrival) {
    if (!std::exchange(has_header_, true) || (arrival.budget_left && !has_budgets_)) {
        has_budgets_ = arrival.budget_left.has_value();
        file_.write(header_row(has_budgets_));
    }
    file_.print(
        "{},{},{},{},{},{},{}{}{}\n", csv_text(flow), arrival.number,
        arrival.sent.time_since_epoch().count(), arrival.received.time_since_epoch().count(),
        arrival.deadline.time_since_epoch().count(), arrival.size,
        arrival.hops_left ? std::to_string(*arrival.hops_left) : "", has_budgets_ ? "," : "",
        arrival.budget_left ? std::to_string(arrival.budget_left->count()) : "");
}

void LogWriter::sent(std::string_view flow, std::uint64_t packets) {
    file_.print("# sent {} {}\n", csv_word(flow), packets);
}

void LogWriter::clock(std::string_view flow, const ClockOffset& clock) {
    file_.print("# clock {} {}\n", csv_word(flow), numbers_of(clock));
}

void LogWriter::fact(std::string_view flow, const FlowFact& fact) {
    const auto [kind, rest] = std::visit(RemarkOf(), fact);
    file_.print("# {} {} {}\n", kind, csv_word(flow), rest);
}

void LogWriter::overflows(std::uint64_t datagrams) {
    file_.print("# overflows {}\n", datagrams);
}

}  // namespace hoplax
