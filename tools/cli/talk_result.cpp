#include "tools/cli/talk_result.hpp"

#include "os/log.hpp"

namespace hoplax::cli {
namespace {

Json sent_json(const talk::Leg& leg) {
    const talk::Talker::Totals& totals = leg.talker->totals();
    const Marking& marking = leg.destination().marking;
    return {{"to", leg.destination().to.text()},
            {"codec", leg.talker->settings().encoding.name()},
            {"hops", marking.with_option ? Json(marking.hops.count()) : Json()},
            {"path_delay_ms", in_milliseconds(marking.paid())},
            {"packets", totals.packets},
            {"skipped", totals.skipped},
            {"talkspurts", totals.talkspurts},
            {"talkspurt_mean_packets", totals.mean_talkspurt_packets()},
            {"pause_mean_ms", in_milliseconds(totals.mean_pause())}};
}

void print_sent(const talk::Leg& leg) {
    const talk::Talker::Totals& totals = leg.talker->totals();
    fmt::print("sent {} packets of {} to {}, and skipped {} of silence; talkspurts: {}\n",
               totals.packets, leg.talker->settings().encoding.name(), leg.destination().to.text(),
               totals.skipped, totals.talkspurts);
}

void warn_if_all_was_silence(const talk::Leg& leg) {
    if (leg.talker->totals().packets == 0 && leg.talker->totals().skipped != 0) {
        log::warning(
            "nothing went to {}, as all of the sound was quiet or steady; --silence send sends "
            "that too",
            leg.destination().to.text());
    }
}

std::string_view advice_on(talk::Drop reason, bool has_sdp) {
    switch (reason) {
        case talk::Drop::unknown_payload_type:
            return has_sdp ? "; the SDP file does not list their type"
                           : "; --sdp or --codec says what another program sends";
        case talk::Drop::unsupported_codec:
            return "; the SDP file lists their codec, and talk does not have it";
        case talk::Drop::not_authentic:
            return "; both ends need the same --key";
        case talk::Drop::malformed_rtcp:
            return "; if the sender has a key, add --key";
        default:
            return "";
    }
}

}  // namespace

void print_live_lines(const talk::Terminal& terminal, Duration since) {
    for (const talk::Speaker* speaker : terminal.speakers()) {
        if (speaker->delivery().arrived < since || speaker->reception.received() < 2) {
            continue;
        }
        const talk::Player::Totals& totals = speaker->player.totals();
        log::info(
            "{:6.1f} s  {}: {}, {} packets, {} lost, {} too late, {}jitter {:.1f} ms, buffer "
            "{:.0f} ms",
            in_seconds(terminal.elapsed()),
            speaker->name().empty() ? speaker->delivery().from.text() : speaker->name(),
            speaker->encoding().name(), speaker->reception.received(), speaker->reception.lost(),
            totals.too_late,
            speaker->delay() ? fmt::format("delay {:.1f} ms, ", in_milliseconds(*speaker->delay()))
                             : "",
            in_milliseconds(speaker->reception.jitter()), in_milliseconds(totals.last_buffered));
    }
}

void TalkResult::add(const talk::Speaker& speaker) {
    const talk::Player::Totals& totals = speaker.player.totals();
    if (wants_deadlines_ && totals.adapted != 0) {
        log::warning(
            "{} packets of {} were played adaptively, as their deadlines were not known yet, or "
            "were 2 s away",
            totals.adapted, speaker.name());
    }
    speakers_.push_back({{"flow", speaker.name()},
                         {"from", speaker.delivery().from.text()},
                         {"codec", speaker.encoding().name()},
                         {"rate", speaker.encoding().rate.hertz},
                         {"played", totals.played},
                         {"too_late", totals.too_late},
                         {"concealed_ms", in_milliseconds(totals.concealed)},
                         {"rtp_jitter_ms", in_milliseconds(speaker.reception.jitter())},
                         {"rtp_jitter_max_ms", in_milliseconds(speaker.reception.max_jitter())},
                         {"timestamp_steps", speaker.reception.positions().steps()}});
}

void TalkResult::warn_of_new_drops(const talk::Ledger& ledger) {
    for (std::size_t i = 0; i < talk::drop_names.size(); ++i) {
        const auto reason = static_cast<talk::Drop>(i);
        if (ledger.dropped(reason) != 0 && !advice_on(reason, has_sdp_).empty() &&
            advised_.insert(reason).second) {
            log::warning("dropping datagrams as {}{}", talk::drop_names[i],
                         advice_on(reason, has_sdp_));
        }
    }
}

void TalkResult::print(talk::Terminal& terminal, const talk::Ledger& ledger,
                       const RunOutput& output) const {
    Json more{{"speakers", speakers_}, {"sent", Json::array()}, {"dropped", Json::object()}};
    for (const talk::Leg& leg : terminal.legs()) {
        if (leg.talker) {
            more["sent"].push_back(sent_json(leg));
            warn_if_all_was_silence(leg);
        }
        if (leg.talker && output.prints_tables()) {
            print_sent(leg);
        }
    }
    for (std::size_t i = 0; i < talk::drop_names.size(); ++i) {
        const auto reason = static_cast<talk::Drop>(i);
        more["dropped"][talk::drop_names[i]] = ledger.dropped(reason);
        if (ledger.dropped(reason) == 0) {
            continue;
        }
        if (reason == talk::Drop::key_tone || reason == talk::Drop::comfort_noise) {
            log::info("{} datagrams held {}, which talk does not play", ledger.dropped(reason),
                      reason == talk::Drop::key_tone ? "key tones" : "comfort noise");
        } else {
            log::warning("{} datagrams were dropped as {}{}", ledger.dropped(reason),
                         talk::drop_names[i], advice_on(reason, has_sdp_));
        }
    }
    if (ledger.unlogged != 0) {
        log::warning("{} speakers beyond the first {} were played, but are not in the report",
                     ledger.unlogged, talk::Ledger::most_flows);
    }
    if (!streams.is_null()) {
        more["streams"] = streams;
    }
    Runs runs;
    if (!recorder.flows().empty()) {
        runs.push_back(summarise("talk", recorder, false, output.percentiles));
    } else if (more["sent"].empty()) {
        log::info("nobody was heard");
    }
    output.print(runs, {"What hoplax talk heard"}, more);
}

}  // namespace hoplax::cli
