#include <fmt/ranges.h>

#include "text/json.hpp"
#include "tools/report/print.hpp"

namespace hoplax {
namespace {

using Estimate = CallCounts::Estimate;

std::string share_cell(Estimate share) {
    const bool has_error = share.error.value_or(0) > 1e-9;
    return !share.value ? "-"
                        : percent(*share.value) +
                              (has_error ? fmt::format(" \u00b1{:.2g}", 100 * *share.error) : "");
}

std::string length_cell(Estimate seconds) {
    return !seconds.value ? "-"
                          : figure(*seconds.value) +
                                (seconds.error ? fmt::format(" \u00b1{:.2g}", *seconds.error) : "");
}

std::optional<double> slowest_answer_ms(const CallCounts& calls) {
    return calls.slowest_answer ? std::optional(in_milliseconds(*calls.slowest_answer))
                                : std::nullopt;
}

}  // namespace

Table calls_table(const Runs& runs) {
    Table table{{"<calls", "<run", "offered", "refused", "blocking", "share of\nfull rate",
                 "mean\nlength (s)", "slowest\nanswer", "<refused by"},
                {}};
    for (const RunSummary& run : runs) {
        for (const CallCounts& calls : run.calls) {
            std::vector<std::string> routers;
            for (const auto& [router, count] : calls.refused_by) {
                routers.push_back(fmt::format("{} ({})", router, count));
            }
            const auto slowest = slowest_answer_ms(calls);
            table.rows.push_back(
                {calls.name, run.name, std::to_string(calls.offered()),
                 std::to_string(calls.refused()), share_cell(calls.blocking()),
                 share_cell(calls.share_of_rate()), length_cell(calls.mean_seconds()),
                 slowest ? figure(*slowest) : "-", fmt::format("{}", fmt::join(routers, ", "))});
        }
    }
    std::ranges::stable_sort(table.rows, {}, [](const Table::Row& row) { return row.front(); });
    return table;
}

Json calls_json(const CallCounts& calls) {
    const Estimate blocking = calls.blocking();
    const Estimate share = calls.share_of_rate();
    const Estimate length = calls.mean_seconds();
    return {{"flow", calls.name},
            {"offered", calls.offered()},
            {"refused", calls.refused()},
            {"blocking", or_null(blocking.value)},
            {"share_of_rate", or_null(share.value)},
            {"mean_length_s", or_null(length.value)},
            {"slowest_answer_ms", or_null(slowest_answer_ms(calls))},
            {"confidence",
             {{"blocking", or_null(blocking.error)},
              {"share_of_rate", or_null(share.error)},
              {"mean_length_s", or_null(length.error)}}},
            {"refused_by", calls.refused_by}};
}

}  // namespace hoplax
