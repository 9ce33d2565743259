#include "tools/report/voice.hpp"

#include <algorithm>

namespace hoplax {
namespace {

using namespace std::chrono_literals;

/// Of packets that were lost or too late to be played.
std::uint64_t unplayed_runs(const FlowRecord& flow) {
    if (flow.played) {
        return flow.played->runs;
    }
    LossRuns lost;
    flow.numbers.add_gaps(flow.sent(), lost);
    std::uint64_t runs = count_runs(lost);
    std::vector<std::uint64_t> late = flow.too_late;
    std::ranges::sort(late);
    const auto is_lost = [&](std::uint64_t number) {
        return number < flow.sent() && !flow.numbers.contains(number);
    };
    for (std::size_t i = 0; i < late.size(); ++i) {
        const bool follows = is_lost(late[i] - 1) || (i > 0 && late[i - 1] + 1 == late[i]);
        runs += follows ? 0 : 1;
        runs -= is_lost(late[i] + 1) ? 1 : 0;
    }
    return runs;
}

/// In nanoseconds: from the first sound of a packet to its sending, and from playout to the ear.
double time_in_terminals(const FlowRecord& flow, const e_model::Codec& codec) {
    if (flow.played) {
        return static_cast<double>(flow.played->in_terminals.count());
    }
    return static_cast<double>((flow.packet_time() + codec.look_ahead).count());
}

bool has_wrong_clocks(const FlowRecord& flow) {
    constexpr Duration negligible = 10ms;
    if (flow.has_negative_delay && Duration(std::ranges::min(flow.delays)) < -negligible) {
        return true;
    }
    return flow.clock && !flow.is_corrected &&
           std::chrono::abs(flow.clock->offset) - flow.clock->bound > negligible;
}

}  // namespace

std::string_view VoiceEstimate::obstacle(const FlowRecord& flow) {
    if (e_model::Codec::find(flow.codec) == nullptr) {
        return "ITU-T G.113 lacks the constants of the codec";
    }
    if (flow.has_relative_times) {
        return "the delay is not known";
    }
    if (flow.is_relayed) {
        return "the way to its gateway is not known";
    }
    return has_wrong_clocks(flow) ? "the clocks disagree" : "";
}

std::optional<VoiceEstimate> VoiceEstimate::of(std::span<const FlowRecord* const> flows) {
    const e_model::Codec* codec = flows.empty() ? nullptr : e_model::Codec::find(flows[0]->codec);
    double sent = 0;
    double received = 0;
    double unplayed = 0;
    double runs = 0;
    double time = 0;
    for (const FlowRecord* flow : flows) {
        if (flow->codec != flows[0]->codec || !obstacle(*flow).empty()) {
            return std::nullopt;
        }
        const auto arrivals = static_cast<double>(flow->delays.size());
        sent += static_cast<double>(flow->sent());
        received += arrivals;
        unplayed += static_cast<double>(flow->sent() + flow->too_late_to_play()) - arrivals;
        runs += static_cast<double>(unplayed_runs(*flow));
        time += flow->playout_sum() + arrivals * time_in_terminals(*flow, *codec);
    }
    if (received == 0) {
        return std::nullopt;
    }
    const double loss = unplayed / sent;
    const e_model::Conditions met{std::max(time / received / 1e6, 0.0), loss,
                                  std::max(unplayed / std::max(runs, 1.0) * (1 - loss), 1.0)};
    const double rating = e_model::rating(*codec, met);
    return VoiceEstimate{met, rating, e_model::mos_of(rating)};
}

}  // namespace hoplax
