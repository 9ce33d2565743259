#include <filesystem>
#include <set>
#include <utility>

#include "os/error.hpp"
#include "tools/cli/commands.hpp"
#include "tools/cli/console.hpp"
#include "tools/cli/output.hpp"

namespace hoplax::cli {
namespace {

struct ReportOptions {
    std::vector<std::string> logs;
    std::vector<std::string> senders;
    std::string codec;
    bool group = false;
    bool correct_clocks = false;
    RunOutput output;
};

/// The file's name alone, unless another log has the same.
std::string run_name(const std::string& path, const std::vector<std::string>& all) {
    const auto stem = [](const std::string& of) {
        return std::filesystem::path(of).stem().string();
    };
    return std::ranges::count(all, stem(path), stem) == 1 ? stem(path) : path;
}

/// Of a flow that is not `talk`'s, which keeps no record.
bool has_open_tail(const FlowRecord& flow) {
    return flow.stated_sent != flow.sent() && !flow.played;
}

void report(ReportOptions& options) {
    // In `--csv a.log`, the word is a log, and must not be written over.
    if (std::string& csv = options.output.csv;
        !csv.empty() && csv != "-" && !csv.ends_with(".csv")) {
        options.logs.insert(options.logs.begin(), std::exchange(csv, "-"));
    }
    std::vector<std::string> inputs = options.logs;
    inputs.insert(inputs.end(), options.senders.begin(), options.senders.end());
    options.output.check(inputs);
    if (options.logs.empty()) {
        throw InputError("name a log that `hoplax recv` wrote");
    }
    std::map<std::string, Recorder> senders;
    Departures departures;
    for (const std::string& path : options.senders) {
        Notes notes;
        read_log(path, senders[path], notes);
        if (!senders[path].is_a_senders_record()) {
            throw InputError("{} is not what `hoplax send --record` writes", path);
        }
        print_notes(notes, path);
        if (std::filesystem::is_regular_file(path)) {
            departures.read(path);
        }
    }
    std::set<std::string> unused(options.senders.begin(), options.senders.end());
    Runs runs;
    for (const std::string& path : options.logs) {
        Recorder recorder;
        recorder.departures = &departures;
        Notes notes;
        record_log(path, options.correct_clocks, recorder, notes);
        if (recorder.is_a_senders_record()) {
            throw InputError(
                "{} is a sender's record, and says nothing of what arrived; give it with --sender",
                path);
        }
        for (const auto& [name, sender] : senders) {
            // A lone log that has nothing at all is that of a path which was dead from the start.
            if (recorder.take_senders_record(sender, false) ||
                (options.logs.size() == 1 && (recorder.flows().empty() || senders.size() > 1))) {
                recorder.take_senders_record(sender, true);
                unused.erase(name);
            }
        }
        if (recorder.flows().empty()) {
            throw InputError("{} holds no packets; nothing reached the receiver", path);
        }
        for (const FlowRecord& flow : recorder.flows()) {
            if (flow.codec.empty()) {
                recorder.flow(flow.name).codec = options.codec;
            }
        }
        RunSummary& run = runs.emplace_back(summarise(run_name(path, options.logs), recorder,
                                                      options.group, options.output.percentiles));
        run.notes.insert(run.notes.begin(), notes.begin(), notes.end());
        if (options.senders.empty() && std::ranges::any_of(recorder.flows(), has_open_tail)) {
            run.notes.emplace_back(
                "if `send` is the sender, `send --record` and `report --sender` settle the tail, "
                "unless it was killed");
        }
    }
    if (!unused.empty()) {
        throw InputError("{} is the record of flows that none of the logs has", *unused.begin());
    }
    options.output.details = true;
    options.output.print(runs, {"End-to-end delay"});
}

}  // namespace

void add_report(Command& hoplax) {
    Command command =
        hoplax.subcommand("report", "Report loss and delay percentiles from receivers' logs");
    auto& options = command.state<ReportOptions>();
    command.add({"LOG", "", "Logs of `hoplax recv` or `talk`, shown side by side"}, options.logs);
    command.add({"--sender", "FILE",
                 "What `hoplax send --record` wrote, for the true counts; once for each sender"},
                options.senders);
    command.add({"--codec", "pcmu|pcma|g729", "Take flows that name none as voice, for a MOS"},
                options.codec, e_model::Codec::parse_name);
    command.flag("--group", options.group, "Take the flows NAME#1, NAME#2 and so on together");
    command.flag("--correct-clocks", options.correct_clocks,
                 "Take the measured clock offset and drift out of the delays");
    options.output.add_options(command);
    command.action([&options] { report(options); });
}

}  // namespace hoplax::cli
