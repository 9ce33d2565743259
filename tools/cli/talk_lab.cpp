#include <filesystem>

#include "os/interrupt.hpp"
#include "tools/cli/experiment.hpp"
#include "tools/cli/talk_options.hpp"
#include "tools/lab/network.hpp"
#include "tools/talk/lab_call.hpp"
#include "tools/talk/sound_file.hpp"

namespace hoplax::cli {
namespace {

struct TalkLabOptions {
    Experiment experiment;
    VoiceOptions voice;
    std::string in;
    std::string credit;
};

struct PlannedCall {
    std::string name;
    RunSetup setup;
    Scenario scenario;

    /// Each repeat is a recording of its own, and is compared with those of the same seed.
    void name_after_seed() {
        const bool sweeps = !setup.swept_key.empty();
        setup.series = sweeps ? setup.series : name;
        setup.swept_key += sweeps ? "/seed" : "seed";
        setup.swept_value += fmt::format("{}{}", sweeps ? "/" : "", scenario.seed);
        name += fmt::format(" seed {}", scenario.seed);
    }
};

void talk_in_lab(TalkLabOptions& options) {
    constexpr std::size_t most_calls = 12;
    const talk::Encoding encoding =
        talk::Encoding::of(options.voice.codec.value_or(talk::Encoding::Codec::pcmu),
                           talk::WavReader(options.in).rate());
    const talk::Talker::Settings voice =
        options.voice.settings_for(encoding, talk::PayloadTypes::usual().type_of(encoding));
    options.experiment.output.check({options.in});
    std::vector<PlannedCall> planned;
    for (const Experiment::Variant& variant : options.experiment.variants()) {
        const std::vector<Scenario> repeats = options.experiment.read_repeats(variant);
        for (const Scenario& scenario : repeats) {
            LabNetwork::check(scenario);
            planned.push_back({variant.name, variant.setup, scenario});
            if (repeats.size() > 1) {
                planned.back().name_after_seed();
            }
        }
    }
    if (planned.size() > most_calls) {
        throw InputError("that makes {} recordings, and the limit is {}", planned.size(),
                         most_calls);
    }
    interrupt::catch_signals();
    std::vector<talk::LabCall> calls;
    Runs runs;
    for (const auto& [name, setup, scenario] : planned) {
        calls.push_back(
            talk::LabCall::make(name, scenario, options.in, voice, options.voice.listening));
        runs.push_back(calls.back().run);
        runs.back().setup = setup;
    }
    Notes method{fmt::format(
        "{} crossed {} real routers as {}, amid the traffic of the scenario {}. Each recording is "
        "what the listener heard.",
        std::filesystem::path(options.in).filename().string(), calls.front().routers,
        encoding.name(), options.experiment.title())};
    method.emplace_back(
        options.voice.listening.plays_at_deadlines
            ? "The listener plays each packet at its deadline, so a late one is lost. With "
              "--playout adaptive it waits longer instead."
            : "The listener's buffer adapts, so a worse network shows as delay more than as loss.");
    if (!options.credit.empty()) {
        method.push_back(options.credit);
    }
    options.experiment.output.print(
        runs, {fmt::format("A call across {}", options.experiment.title()), method,
               talk::listening_html(calls)});
}

}  // namespace

void add_talk_lab(Command& command) {
    auto& options = command.state<TalkLabOptions>();
    options.experiment.add_options(command);
    command.add({"--in", "FILE.wav", "The speech", true}, options.in);
    command.add({"--credit", "TEXT", "Whose it is, for the page"}, options.credit);
    options.voice.add_options(command);
    command.action([&options] {
        options.experiment.output.details = true;
        talk_in_lab(options);
    });
}

}  // namespace hoplax::cli
