#include "tools/talk/lab_call.hpp"

#include <future>

#include "os/interrupt.hpp"
#include "tools/lab/lab.hpp"
#include "tools/talk/sound_file.hpp"
#include "tools/talk/terminal.hpp"

namespace hoplax::talk {
namespace {

using namespace std::chrono_literals;

constexpr std::uint16_t call_port = 5004;

class Recording final : public SoundSink {
public:
    SampleRate rate_for(SampleRate first) const override { return first; }

    void write(const Block& block) override {
        if (whole.samples.empty()) {
            whole = {block.rate, block.position};
        }
        if (const std::size_t size = whole.samples.size(); block.has_speech()) {
            whole.mark_speech(size + block.speech_begin, size + block.speech_end);
        }
        whole.samples.insert(whole.samples.end(), block.samples.begin(), block.samples.end());
    }

    Block whole;
};

const Scenario::Flow& longest_flow(const Scenario& scenario) {
    const Scenario::Flow& flow = *std::ranges::max_element(
        scenario.flows, {},
        [](const Scenario::Flow& one) { return one.is_to_group ? 0 : one.paths.front().size(); });
    if (flow.is_to_group) {
        throw InputError(
            "the call takes the path of a flow to one host, and the scenario has none");
    }
    return flow;
}

/// Both ends of the call.
struct CallEnds {
    void run(const LabNetwork& network, const std::stop_token& stop) {
        Destination destination{network.destination_of(flow), voice, network.marking_of(flow)};
        destination.to.port = call_port;
        destination.marking.follows_path = false;
        const Endpoint local{IpAddress::any(flow.family), call_port};
        Terminal far = network.hosts().at(flow.paths.front().back()).inside([&] {
            return Terminal({.local = local, .listening = listening}, heard, nullptr);
        });
        far.play_into(recording);
        LogSplitter nowhere;
        Ledger unused(nowhere);
        Terminal near = network.hosts().at(flow.source()).inside([&] {
            return Terminal({.local = Endpoint{local.address},
                             .destinations = {destination},
                             .channels = {.outgoing = {.dscp = flow.dscp}},
                             .name = "call"},
                            unused, std::make_unique<WavReader>(speech));
        });
        interrupt::wait({}, warmup);
        auto hearing = std::async(std::launch::async,
                                  [&] { far.run([&] { return !stop.stop_requested(); }); });
        near.run([&] { return !stop.stop_requested() && near.elapsed() < length; });
        hearing.get();
    }

    const Scenario::Flow& flow;
    std::string speech;
    Talker::Settings voice;
    Listening listening;
    Duration warmup;
    Duration length;
    Ledger& heard;
    Recording recording;
};

}  // namespace

LabCall LabCall::make(const std::string& name, Scenario scenario, const std::string& speech,
                      const Talker::Settings& voice, const Listening& listening) {
    constexpr Duration longest = 5min;  // the page holds it
    constexpr Duration tail = 500ms;
    const Duration length = std::min({WavReader(speech).length() + 2 * voice.hold(), longest,
                                      std::max<Duration>(scenario.duration - scenario.warmup, 1s)});
    scenario.duration = scenario.warmup + length + tail;

    LabCall call;
    Recorder recorder;
    Ledger heard(recorder);
    heard.on_departure = [&](const Speaker& speaker) {
        call.concealed = speaker.player.concealed();
    };
    CallEnds ends{longest_flow(scenario), speech, voice, listening, scenario.warmup, length, heard};
    const RunSummary others =
        run_in_lab(name, scenario, "", std::bind_front(&CallEnds::run, &ends));
    if (recorder.flows().empty()) {
        throw Failure("under {} nothing was heard; does {} hold any speech?", name, speech);
    }
    call.run = summarise(name, recorder, false);
    std::ranges::copy(others.notes, std::back_inserter(call.run.notes));
    call.others_missed = others.total.missed;
    call.routers = static_cast<int>(ends.flow.paths.front().size());

    const Block& whole = ends.recording.whole;
    const auto begin = static_cast<std::int64_t>(whole.speech_begin);
    call.rate = whole.rate;
    call.recording.assign(whole.samples.begin() + begin,
                          whole.samples.begin() + static_cast<std::int64_t>(whole.speech_end));
    for (Player::Span& span : call.concealed) {
        span.start -= whole.rate.length_of(whole.position + begin);
    }
    return call;
}

}  // namespace hoplax::talk
