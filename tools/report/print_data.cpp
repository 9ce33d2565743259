#include "os/log.hpp"
#include "text/csv.hpp"
#include "text/json.hpp"
#include "tools/report/data_rows.hpp"
#include "tools/report/print_links.hpp"

namespace hoplax {
namespace {

Json spread_json(const std::optional<Spread>& spread, const FlowSummary& flow) {
    const auto value = [&](double number) { return spread ? Json(number) : Json(); };
    Spread known = spread.value_or(Spread());
    Json json{{"min", value(known.min)}, {"mean", value(known.mean)}};
    for (const auto& [percentile, unused] : flow.delay_with_loss) {
        json[percentile.name()] = value(known.at[percentile]);
    }
    json["max"] = value(known.max);
    return json;
}

Json clock_json(const std::optional<ClockOffset>& clock) {
    const ClockOffset known = clock.value_or(ClockOffset());
    const auto value = [&](double number) { return clock ? Json(number) : Json(); };
    return {{"offset_ms", value(in_milliseconds(known.offset))},
            {"bound_ms", value(in_milliseconds(known.bound))},
            {"drift_ppm", value(static_cast<double>(known.drift) / 1000)}};
}

Json lateness_json(const std::optional<SenderLateness>& late) {
    const auto value = [&](Duration SenderLateness::*which) {
        return late ? Json(in_milliseconds((*late).*which)) : Json();
    };
    return {{"p50", value(&SenderLateness::p50)},
            {"p99", value(&SenderLateness::p99)},
            {"max", value(&SenderLateness::max)}};
}

Json voice_json(const std::optional<VoiceEstimate>& voice) {
    const VoiceEstimate known = voice.value_or(VoiceEstimate());
    const auto value = [&](double number) { return voice ? Json(number) : Json(); };
    return {{"mouth_to_ear_ms", value(known.conditions.mouth_to_ear_ms)},
            {"burst_ratio", value(known.conditions.burst_ratio)},
            {"rating_estimate", value(known.rating)},
            {"mos_estimate", value(known.mos)}};
}

Json flow_json(const FlowSummary& flow, const RunSummary& run) {
    Json json{{"flow", flow.name},
              {"sent", flow.sent},
              {"received", flow.received},
              {"lost", flow.lost},
              {"late", flow.late},
              {"duplicates", flow.duplicates},
              {"reordered", flow.reordered},
              {"missed", flow.missed},
              {"loss_run_mean", flow.loss_run_mean},
              {"conditional_loss", flow.conditional_loss},
              {"delay_ms", spread_json(flow.delay, flow)},
              {"queueing_ms", spread_json(flow.queueing, flow)},
              {"delay_with_loss_ms", Json::object()},
              {"jitter_ms", or_null(flow.jitter)},
              {"playout", {{"delay_ms", or_null(flow.playout_delay)}, {"loss", flow.playout_loss}}},
              {"negative_delays", flow.negative_delays},
              {"clock", clock_json(flow.clock)},
              {"confidence",
               {{"missed", or_null(flow.missed_error)},
                {"queueing_mean_ms", or_null(flow.queueing_error)}}},
              {"tail_unknown", flow.tail_is_unknown},
              {"sender_lateness_ms", lateness_json(flow.sender_lateness)},
              {"in_routers_ms", spread_json(flow.in_routers, flow)},
              {"judged_by", flow.is_judged_by_budgets ? "budgets" : "clocks"},
              {"voice", voice_json(flow.voice)},
              {"few_samples", Json::array()},
              {"loss_runs", Json::array()}};
    for (const auto& [percentile, delay] : flow.delay_with_loss) {
        json["delay_with_loss_ms"][percentile.name()] = or_null(delay);
        if (percentile.is_shaky(flow.received)) {
            json["few_samples"].push_back(percentile.name());
        }
        if (const auto error = flow.delay_errors.find(percentile); run.repeats > 1) {
            json["confidence"]["delay_ms"][percentile.name()] =
                error != flow.delay_errors.end() ? Json(error->second) : Json();
        }
    }
    for (const auto& [length, count] : flow.loss_runs) {
        json["loss_runs"].push_back({{"length", length}, {"count", count}});
    }
    return json;
}

/// Those of the flow with that name, or with none of all flows together.
Json call_columns(const RunSummary& run, std::string_view flow) {
    CallCounts all;
    for (const CallCounts& calls : run.calls) {
        if (flow.empty() || calls.name == flow) {
            all.add(calls);
        }
    }
    Json json = calls_json(all);
    json.erase("flow");
    json.erase("refused_by");
    return json;
}

/// A figure that nobody counted is null.
Json link_json(const LinkFigures& link, bool is_bottleneck) {
    const bool is_counted = link.counted_by != LinkFigures::Counter::nobody;
    const bool is_simulated = link.counted_by == LinkFigures::Counter::simulator;
    const auto given = [](bool is_known, Json value) {
        return is_known ? std::move(value) : Json();
    };
    return {{"from", link.from},
            {"to", link.to},
            {"rate_bits_per_second", link.rate ? Json(link.rate->bits_per_second) : Json()},
            {"delay_ms", in_milliseconds(link.delay)},
            {"load", given(link.rate.has_value(), link.load)},
            {"highest_load", given(link.rate.has_value(), link.highest_load.value_or(link.load))},
            {"sent", given(is_counted, link.sent)},
            {"dropped", given(is_counted, link.dropped)},
            {"made_late", given(is_simulated, link.made_late)},
            {"mean_wait_ms", or_null(mean_wait_ms(link))},
            {"max_wait_ms", given(is_simulated && link.sent != 0, in_milliseconds(link.max_wait))},
            {"bottleneck", is_bottleneck}};
}

}  // namespace

Json runs_json(const Runs& runs) {
    Json list = Json::array();
    for (const RunSummary& run : runs) {
        Json flows = Json::array();
        for (const FlowSummary& flow : run.flows) {
            flows.push_back(flow_json(flow, run));
        }
        list.push_back({{"name", run.name},
                        {"total", flow_json(run.total, run)},
                        {"flows", std::move(flows)},
                        {"socket_overflows", run.socket_overflows},
                        {"clocks_corrected", run.clocks_corrected},
                        {"repeats", run.repeats},
                        {"notes", run.notes}});
        list.back().update(setup_json(run.setup));
        for (const CallCounts& calls : run.calls) {
            list.back()["calls"].push_back(calls_json(calls));
        }
        const std::optional<std::size_t> bottleneck = bottleneck_of(run);
        for (std::size_t i = 0; i < run.links.size(); ++i) {
            list.back()["links"].push_back(link_json(run.links[i], i == bottleneck));
        }
    }
    return {{"runs", std::move(list)}};
}

std::string runs_csv(const Runs& runs) {
    std::string names;
    std::string rows;
    const bool has_calls =
        std::ranges::any_of(runs, [](const RunSummary& run) { return !run.calls.empty(); });
    const bool has_predictions =
        std::ranges::any_of(runs, [](const RunSummary& run) { return run.setup.is_prediction; });
    for (const RunSummary& run : runs) {
        for (std::size_t i = 0; i <= run.flows.size(); ++i) {
            names = "run";
            rows += csv_text(run.name);
            Json row = flow_json(i < run.flows.size() ? run.flows[i] : run.total, run);
            row["flow"] = i < run.flows.size() ? label_of(run.flows[i]) : run.total.name;
            if (has_calls) {
                row["calls"] = call_columns(run, i < run.flows.size() ? run.flows[i].name : "");
            }
            flatten(row, "", names, rows);
            flatten(setup_columns(run.setup, has_predictions), "", names, rows);
            rows += '\n';
        }
    }
    return log::printable(names + '\n' + rows);
}

}  // namespace hoplax
