#include "tools/cli/send_result.hpp"

#include <fmt/format.h>

#include "text/table.hpp"
#include "tools/cli/console.hpp"
#include "tools/cli/output.hpp"

namespace hoplax::cli {
namespace {

/// One that left before the end has no count.
Json receivers_json(const SendResult& result) {
    Json list = Json::array();
    for (const auto& [endpoint, member] : result.receivers) {
        std::uint64_t received = 0;
        for (const auto& [flow, packets] : member.received) {
            received += packets;
        }
        const bool is_known = member.received.size() == result.flows;
        list.push_back(
            {{"address", endpoint.address.text()},
             {"port", endpoint.port},
             {"hops", member.routers},
             {"received", is_known ? Json(received) : Json()},
             {"missing",
              is_known ? Json(result.measured - std::min(received, result.measured)) : Json()}});
    }
    return list;
}

Table receivers_table(const Json& receivers) {
    Table table{{"<receiver", "port", "routers", "received", "missing"}, {}};
    for (const Json& one : receivers) {
        table.rows.push_back({one["address"], one["port"].dump(), cell(one["hops"]),
                              cell(one["received"]), cell(one["missing"])});
    }
    return table;
}

/// In bits a second.
double payload_rate(const SendTotals& totals) {
    return 8 * static_cast<double>(totals.bytes) /
           static_cast<double>(std::max<std::uint64_t>(totals.packets, 1)) *
           totals.rate_over(totals.elapsed);
}

Json send_totals_json(const SendResult& result) {
    const SendTotals& totals = result.totals;
    const SenderLateness late = totals.lateness_summary();
    Json all{{"sent", totals.packets},
             {"bytes", totals.bytes},
             {"flows", result.flows},
             {"seconds", in_seconds(totals.elapsed)},
             {"packets_per_second", totals.rate_over(totals.elapsed)},
             {"wanted_packets_per_second", totals.rate_over(totals.scheduled)},
             {"payload_bits_per_second", payload_rate(totals)},
             {"lateness_ms",
              {{"p50", in_milliseconds(late.p50)},
               {"p99", in_milliseconds(late.p99)},
               {"max", in_milliseconds(late.max)}}},
             {"kept_up", !totals.fell_behind()},
             {"padded", totals.padded},
             {"fragmented", totals.fragmented},
             {"removed", result.removed},
             {"refused", totals.refused},
             {"hops", result.marking.with_option ? Json(result.marking.hops.count()) : Json()},
             {"path_delay_ms", in_milliseconds(result.marking.paid())},
             {"confirmed", result.confirmed},
             {"clock", result.clock ? Json{{"offset_ms", in_milliseconds(result.clock->offset)},
                                           {"bound_ms", in_milliseconds(result.clock->bound)}}
                                    : Json()}};
    if (!result.receivers.empty()) {
        all["receivers"] = receivers_json(result);
    }
    if (!result.streams.is_null()) {
        all["streams"] = result.streams;
    }
    return all;
}

void print_send_totals(const SendResult& result) {
    const SendTotals& totals = result.totals;
    const SenderLateness late = totals.lateness_summary();
    fmt::print("sent {} packets in {} s: {} a second, {} of UDP payload\n", totals.packets,
               figure(in_seconds(totals.elapsed)), figure(totals.rate_over(totals.elapsed)),
               bit_rate(payload_rate(totals)));
    fmt::print("lateness against the schedule: p50 {:.3f} ms, p99 {:.3f} ms, max {:.3f} ms\n",
               in_milliseconds(late.p50), in_milliseconds(late.p99), in_milliseconds(late.max));
    if (totals.padded != 0) {
        fmt::print("{} packets were padded, to hold the {} bytes of the measurement header\n",
                   totals.padded, wire::Header::size);
    }
    if (result.removed != 0) {
        fmt::print("{} packets were removed by the token bucket\n", result.removed);
    }
    if (!result.receivers.empty()) {
        fmt::print("\n{}", receivers_table(receivers_json(result)).text());
    }
}

}  // namespace

void print_returns(const Runs& returns, bool json) {
    if (json) {
        print_json(runs_json(returns));
    } else {
        RunOutput().print(returns, {});
    }
}

void print(const SendResult& result, const Runs& returns, bool json) {
    const SendTotals& totals = result.totals;
    if (json) {
        Json all = send_totals_json(result);
        if (!returns.empty()) {
            all.update(runs_json(returns));
        }
        print_json(all);
    } else {
        print_send_totals(result);
        print_returns(returns, false);
    }
    std::fflush(stdout);
    if (totals.refused != 0 && totals.refused == totals.packets) {
        throw Failure("this host refused every packet: {}", totals.refusal);
    }
    print_notes(totals.faults());
    if (!result.confirmed) {
        print_notes({"no receiver has confirmed the flows' final counts"});
    }
}

}  // namespace hoplax::cli
