#include "tools/cli/experiment.hpp"

#include <filesystem>

#include "os/log.hpp"
#include "text/prose.hpp"
#include "text/toml.hpp"
#include "tools/cli/console.hpp"
#include "tools/cli/options.hpp"
#include "tools/scenario/edit.hpp"
#include "tools/sim/simulator.hpp"

namespace hoplax::cli {

void Experiment::add_options(Command& command) {
    command.add({"SCENARIO", "", "A TOML file, or the name of an example, such as tandem"}, path_,
                find_scenario);
    command.add({"--policy", "A,B", "Run once for each of these policies, with the same traffic"},
                policies_);
    command.add({"--timing", "A,B", "And once for each of these: deadline, budget"}, timings_);
    add_key(command, flags_, "duration", "TIME", "The length of each run, warm-up included");
    add_key(command, flags_, "warmup", "TIME", "The first part of it, which is not measured");
    add_key(command, flags_, "seed", "N", "The same seed gives the same traffic");
    add_key(command, flags_, "load", "SHARE",
            "Scale the links' rates so that the busiest has this load");
    command.add({"--trace", "FILE", "Replay this trace as every source, at staggered offsets"},
                trace_);
    add_trace_keys(command, trace_keys_);
    command.flag("--fit", wants_fit_,
                 "First choose the load and deadlines at which fifo misses about 1%");
    command.add({"--set", "KEY=VALUE",
                 "Change a key of the scenario, such as rate=2Mbit or flow.voice.count=9"},
                settings_);
    command.add(
        {"--sweep", "KEY=V1,V2", "Run once for each of these values; --html plots the results"},
        [this](const std::string& text) {
            const Node setting = parse_setting(text);
            sweep_ = {setting.key, split_list(setting.as_text())};
            if (sweep_.values.size() > 100 || std::ranges::count(sweep_.values, "") != 0) {
                throw InputError("give from 1 to 100 values, with commas between");
            }
        });
    command.add(
        {"--repeat", "N", "Pool this many runs with successive seeds, with confidence intervals"},
        repeats_, parse_integer, 1, 100);
    command.flag("--details", output.details,
                 "Also print jitter, order, loss runs, playout and links");
    command.flag("--links", output.links, "Also print each link's load, drops and waits");
    command.flag("--brief", output.brief,
                 "Print only the share of deadlines that each flow missed");
    output.add_options(command);
}

Node Experiment::changed_file() const {
    output.check({path_, trace_});
    if (path_.empty()) {
        throw InputError("name a scenario, such as examples/tandem.toml");
    }
    Node file = load_toml(path_);
    if (!trace_.empty()) {
        replay_everywhere(file, trace_, trace_keys_);
    } else if (!trace_keys_.children.empty()) {
        throw InputError("{} goes with --trace; a scenario's source takes it as a key",
                         trace_keys_.children.front().where);
    }
    std::vector<Node> changes = flags_.children;
    std::ranges::transform(settings_, std::back_inserter(changes), parse_setting);
    if (sweep_.key == "topology") {  // so that the changes of links are made for a topology
        changes.push_back(parse_setting("topology=" + sweep_.values.front()));
    }
    std::ranges::stable_partition(changes, [](const Node& change) {
        return change.key == "duration" || change.key == "topology";
    });
    for (const Node& one : changes) {
        vary(file, one);
    }
    return file;
}

void Experiment::fit(Node& file) {
    if (is_symmetric(file)) {
        throw InputError(
            "--fit needs links and flows; for the symmetric network, try --sweep deadline=...");
    }
    if (sweep_.key == "load" || sweep_.key.ends_with("deadline")) {
        throw InputError("--fit chooses the load and the deadlines, so --sweep cannot");
    }
    const auto with_load = [](Node changed, double load) {
        vary(changed, {Node::Kind::value, "load", "--fit", fmt::format("{}", load), {}});
        return changed;
    };
    Node baseline = file;
    vary(baseline, {Node::Kind::value, "policy", "--fit", "fifo", {}});
    double first_load = 0.85;
    if (const Node* load = file.find("load"); load != nullptr && !load->is_none()) {
        first_load = load->as_number(0.01, 10);
    }
    fit_ = Fit::find([&](double load) { return read(with_load(baseline, load)); }, first_load);
    file = with_load(file, fit_->load);
    log::info("{}", fit_->text());
}

Node Experiment::with_seed_of(std::size_t repeat, Node file) {
    std::uint64_t first = 1;
    file.read("seed", first, 0, std::numeric_limits<std::int64_t>::max());
    file.set({Node::Kind::value, "seed", "--repeat", std::to_string(first + repeat), {}});
    return file;
}

std::vector<Scenario> Experiment::read_seeds(const Variant& variant, std::size_t first,
                                             std::size_t count) {
    constexpr std::size_t most_reported_flows = 1'000'000;
    std::vector<Scenario> scenarios;
    for (std::size_t repeat = first; repeat < first + count; ++repeat) {
        check_size(scenarios.emplace_back(read(with_seed_of(repeat, variant.file))), count);
        reported_flows_ += scenarios.back().flows.size();
        if (reported_flows_ > most_reported_flows) {
            throw InputError(
                "the runs have over {} entries of `flow` and drawn flows in all, which is the "
                "limit",
                most_reported_flows);
        }
    }
    return scenarios;
}

std::vector<SymmetricScenario> Experiment::read_symmetric_repeats(const Variant& variant) const {
    std::vector<SymmetricScenario> scenarios;
    for (std::size_t repeat = 0; repeat < repeats_; ++repeat) {
        scenarios.push_back(read_symmetric(with_seed_of(repeat, variant.file)));
    }
    check_size(static_cast<double>(scenarios.front().packets), repeats_);
    return scenarios;
}

Scenario Experiment::read(const Node& file) {
    if (is_symmetric(file)) {
        file.at("symmetric").fail("this network is for the simulator only; use `hoplax sim`");
    }
    Notes notes;
    Scenario scenario =
        read_scenario(file, std::filesystem::path(path_).parent_path(), notes, &traces_);
    for (const auto& [source, trace] : traces_) {
        output.check(trace->files);
    }
    output.check(scenario.inputs);
    std::erase_if(notes,
                  [&](const std::string& note) { return std::ranges::count(noted_, note) != 0; });
    print_notes(notes);
    noted_.insert(noted_.end(), notes.begin(), notes.end());
    if (fit_) {
        fit_->apply(scenario);
    }
    return scenario;
}

void Experiment::introduce() const {
    if (output.prints_tables() && !about_.empty()) {
        fmt::print("{}\n", wrapped(own_title_ + "\n\n" + about_));
        std::fflush(stdout);
    }
}

PageText Experiment::page(std::string_view where) const {
    Notes method{fmt::format("The scenario is {}, with seed {}.",
                             std::filesystem::path(path_).filename().string(), seed_text_)};
    if (fit_) {
        method.push_back(fit_->text() + '.');
    }
    return {.title = fmt::format("{}, {}", own_title_.empty() ? title() : own_title_, where),
            .method = method,
            .about = about_};
}

void Experiment::print(const Runs& runs, std::string_view where) const {
    PageText text = page(where);
    text.headline = verdict(runs);
    output.print(runs, text);
}

std::uint64_t Experiment::seed() const {
    std::uint64_t given = 1;
    flags_.read("seed", given, 0, std::numeric_limits<std::int64_t>::max());
    return given;
}

std::string Experiment::title() const {
    return std::filesystem::path(path_).stem();
}

}  // namespace hoplax::cli
