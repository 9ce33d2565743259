#include <sys/stat.h>

#include <filesystem>
#include <utility>

#include "control/config/hop_settings.hpp"
#include "os/interrupt.hpp"
#include "os/log.hpp"
#include "tools/cli/talk_options.hpp"
#include "tools/cli/talk_result.hpp"
#include "tools/talk/reserve.hpp"
#include "tools/talk/sdp.hpp"
#include "tools/talk/sound_device.hpp"
#include "tools/talk/sound_file.hpp"
#include "tools/trace/text_trace.hpp"

namespace hoplax::cli {
namespace {

using namespace std::chrono_literals;
namespace fs = std::filesystem;

/// ALSA's names are bare words, or have a colon.
bool is_device(const std::string& name) {
    std::error_code absent;
    return !same_letters(fs::path(name).extension().string(), ".wav") &&
           !fs::is_regular_file(name, absent) &&
           (name.find(':') != std::string::npos || name.find_first_of("./") == std::string::npos);
}

talk::SampleRate device_rate(const TalkOptions& options) {
    return {options.rate.value_or(48'000)};
}

std::unique_ptr<talk::SoundSource> open_input(const TalkOptions& options) {
    if (options.in.empty()) {
        return nullptr;
    }
    return is_device(options.in) ? talk::open_microphone(options.in, device_rate(options))
                                 : std::make_unique<talk::WavReader>(options.in);
}

/// Any other file than one that starts so may be a key, or else be irreplaceable.
void make_way_unless_it_starts(std::string_view start, const std::string& path,
                               const TalkOptions& options) {
    if (fs::is_regular_file(path) && !InputFile(path).peek(start.size()).starts_with(start)) {
        options.output.guard.make_way_for(path);
    }
}

std::unique_ptr<talk::SoundSink> open_output(const TalkOptions& options) {
    if (is_device(options.out)) {
        return talk::open_loudspeaker(options.out, device_rate(options));
    }
    options.output.guard.make_way_for(options.out);
    return std::make_unique<talk::WavWriter>(
        options.out, options.rate ? std::optional(device_rate(options)) : std::nullopt);
}

void check_files(const TalkOptions& options) {
    const std::vector<std::string> inputs{options.in, options.key, options.sdp};
    std::set<fs::path> named;
    const auto is_new = [&](const std::string& path) {
        std::error_code unreachable;
        return path.empty() ||
               named.insert(fs::weakly_canonical(fs::absolute(path), unreachable)).second;
    };
    std::ranges::for_each(inputs, is_new);
    for (const std::string& path : {is_device(options.out) ? "" : options.out, options.log,
                                    options.write_sdp, options.write_trace, options.output.html}) {
        if (path == "-" && options.output.html != "-") {
            throw InputError("talk prints its results on standard output, so name a file, not -");
        }
        if (!is_new(path)) {
            throw InputError("{} is named twice, and would be written over", path);
        }
        if (!path.empty() && !fs::is_directory(fs::absolute(path).parent_path())) {
            throw InputError("cannot write {}: there is no such folder", path);
        }
    }
    if (const std::string ending = fs::path(options.out).extension();
        !is_device(options.out) && !ending.empty() && !same_letters(ending, ".wav")) {
        throw InputError("--out writes WAV files only, so end the name in .wav");
    }
    options.output.check(inputs);
    options.output.guard.check(options.write_trace, OverwriteGuard::Writes::trace);
    options.output.guard.check(options.write_sdp, OverwriteGuard::Writes::results);
}

void choose_marking(TalkOptions& options) {
    options.reserve.apply_to(options.marks);
    const bool speaks = !options.in.empty() || options.gateway;
    if (speaks && options.marks.option.with_option && !may_send_option()) {
        log::warning(
            "sending plain packets, as the option takes CAP_NET_RAW: use sudo, or run `sudo setcap "
            "cap_net_raw+ep {}`",
            fs::read_symlink("/proc/self/exe").string());
        options.marks.option.with_option = false;
    }
    options.marks.choose_marking();
    options.marks.marking.follows_path &= speaks;
    if (!speaks) {
        options.marks.marking.path_delay = Duration();
    }
}

/// A group's members tell the count by themselves, as hosts do later on.
void discover_paths(talk::TerminalPlan& plan) {
    for (talk::Destination& one : plan.destinations) {
        one.path = PathWatch::fit(one.marking, one.to.address, HopSettings().default_count);
        if (one.path) {
            one.path->keep_timing();
        }
    }
}

void write_description(const TalkOptions& options, const talk::TerminalPlan& plan) {
    if (plan.destinations.empty()) {
        throw InputError("--write-sdp describes what goes to a HOST:PORT, so name one");
    }
    const talk::Talker::Settings& voice = plan.destinations.front().voice;
    const talk::SessionDescription session{plan.destinations.front().to,
                                           {{voice.payload_type, voice.encoding}},
                                           voice.packet_time,
                                           plan.channels.key};
    make_way_unless_it_starts("v=0", options.write_sdp, options);
    const mode_t usual = umask(0077);
    if (!session.key) {
        umask(usual);
    }
    write_file(options.write_sdp, session.text());
    if (session.key) {
        chmod(options.write_sdp.c_str(), 0600);
    }
    umask(usual);
}

bool is_over(const TalkOptions& options, const talk::Terminal& terminal) {
    if (interrupt::requested() ||
        terminal.elapsed() >= options.duration.value_or(Duration::max())) {
        return true;
    }
    const bool waits =
        options.once ? !terminal.has_heard() : options.duration || options.in.empty();
    return !waits && (options.in.empty() || terminal.has_spoken()) &&
           !terminal.has_speech_to_come();
}

void announce(const talk::Terminal& terminal) {
    for (const talk::Channel& channel : terminal.channels()) {
        log::info("listening on {}", channel.is_group()
                                         ? channel.local().text()
                                         : fmt::format("UDP port {}", channel.local().port));
    }
}

void run_talk(TalkOptions& options) {
    check_files(options);
    auto input = open_input(options);
    if (options.name.empty() && input && !is_device(options.in)) {
        options.name = talk::first_letters(fs::path(options.in).stem().string());
    }
    choose_marking(options);
    talk::TerminalPlan plan = options.plan(input ? std::optional(input->rate()) : std::nullopt);
    if (!options.write_sdp.empty()) {
        write_description(options, plan);
    }
    if (options.duration == 0s) {
        return;
    }
    discover_paths(plan);
    interrupt::catch_signals();

    TalkResult result(options.voice.listening.plays_at_deadlines, !options.sdp.empty());
    LogSplitter sink;
    sink.sinks = {&result.recorder};
    talk::Ledger ledger(sink);
    ledger.on_departure = [&](const talk::Speaker& speaker) { result.add(speaker); };
    // The ports first, so that a second terminal leaves the files of the first alone.
    talk::Terminal terminal(std::move(plan), ledger, std::move(input));
    const auto reservations =
        options.reserve.is_wanted
            ? talk::reserve_for(terminal, options.reserve, options.reserve.socket)
            : nullptr;
    const auto output = options.out.empty() ? nullptr : open_output(options);
    if (output) {
        terminal.play_into(*output);
    }
    std::optional<LogWriter> log;
    if (!options.log.empty()) {
        options.output.guard.make_way_for(options.log);
        sink.sinks.push_back(&log.emplace(options.log));
    }
    std::optional<TextTraceWriter> trace;
    if (!options.write_trace.empty()) {
        make_way_unless_it_starts("# hoplax-trace", options.write_trace, options);
        trace.emplace(options.write_trace);
        terminal.legs().front().on_sent = [&](std::size_t size) {
            trace->write(terminal.elapsed(), static_cast<std::uint32_t>(size));
        };
    }
    announce(terminal);
    Duration last_line{};
    terminal.run([&] {
        if (terminal.elapsed() >= last_line + options.interval) {
            print_live_lines(terminal, std::exchange(last_line, terminal.elapsed()));
            result.warn_of_new_drops(ledger);
        }
        if (log && terminal.elapsed() % 100ms == 0s) {
            log->flush();
        }
        return !is_over(options, terminal);
    });
    if (log) {
        log->flush();
    }
    if (trace) {
        trace->finish();
    }
    result.streams = reservations ? reservations->json() : Json();
    result.print(terminal, ledger, options.output);
}

}  // namespace
}  // namespace hoplax::cli

int main(int argc, char** argv) {
    using namespace hoplax;
    if (argc > 1 && argv[1] == std::string_view("lab")) {
        Command lab("hoplax-talk lab",
                    "Send speech across a scenario's real routers, and record it (as root).");
        cli::add_talk_lab(lab);
        return lab.run(argc - 1, argv + 1);
    }
    Command command("hoplax-talk",
                    "Send and play speech over RTP with deadlines, and measure what is heard.");
    command.footer("`hoplax talk lab SCENARIO --in FILE.wav` calls across real routers instead.");
    auto& options = command.state<cli::TalkOptions>();
    options.add_options(command);
    command.action([&options] { cli::run_talk(options); });
    return command.run(argc, argv);
}
