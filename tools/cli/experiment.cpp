#include "tools/cli/experiment.hpp"

#include <filesystem>

#include "control/config/toml.hpp"
#include "tools/cli/options.hpp"
#include "tools/scenario/edit.hpp"

namespace hoplax::cli {
namespace {

/// A run that is cut short keeps the share of its warm-up.
void shorten_warm_up(Node& file, const Node& duration) {
    const Node* warmup = file.find("warmup");
    const Node* former = file.find("duration");
    if (warmup != nullptr && former != nullptr && duration.as_duration() < former->as_duration()) {
        const double share = in_seconds(warmup->as_duration()) / in_seconds(former->as_duration());
        const auto shorter =
            std::chrono::floor<std::chrono::microseconds>(share * duration.as_duration());
        file.set({Node::Kind::value, "warmup", warmup->where, duration_text(shorter), {}});
    }
}

std::string policy_of(const Node& file) {
    const Node* defaults = file.find("link_defaults");
    const auto links = file.items("link");
    const Node first =
        links.empty() ? Node().with_defaults(defaults) : links.front()->with_defaults(defaults);
    return first.find("policy") != nullptr ? first.at("policy").as_text() : "hl";
}

}  // namespace

void Experiment::add_options(Command& command) {
    command.add({"SCENARIO", "", "The scenario, in TOML", true}, path_);
    command.add({"--policy", "A,B", "Run once for each of these policies, with the same traffic"},
                policies_);
    add_key(command, flags_, "duration", "TIME", "The length of each run, warm-up included");
    add_key(command, flags_, "warmup", "TIME", "The first part of it, which is not measured");
    add_key(command, flags_, "seed", "N", "The same seed gives the same traffic");
    add_key(command, flags_, "load", "SHARE",
            "Scale the links' rates so that the busiest has this load");
    command.add({"--trace", "FILE", "Replay this trace as every source, at staggered offsets"},
                trace_);
    command.add({"--set", "KEY=VALUE",
                 "Change a key of the scenario, such as rate=2Mbit or flow.voice.count=9"},
                settings_);
    command.flag("--details", output.details, "Also print jitter, order, loss runs and playout");
    output.add_options(command);
}

std::vector<Experiment::Variant> Experiment::variants() const {
    output.check();
    Node file = load_toml(path_);
    if (!trace_.empty()) {
        replay_everywhere(file, trace_);
    }
    std::vector<Node> changes = flags_.children;
    std::ranges::transform(settings_, std::back_inserter(changes), parse_setting);
    std::ranges::stable_partition(changes,
                                  [](const Node& change) { return change.key == "duration"; });
    for (const Node& change : changes) {
        if (change.key == "duration") {
            shorten_warm_up(file, change);
        }
        apply_setting(file, change);
    }
    if (policies_.empty()) {
        return {{policy_of(file), file}};
    }
    std::vector<Variant> variants;
    for (const std::string& policy : split_list(policies_)) {
        apply_setting(variants.emplace_back(Variant{policy, file}).file,
                      {Node::Kind::value, "policy", "--policy", policy, {}});
    }
    return variants;
}

Scenario Experiment::read(const Variant& variant) {
    Notes notes;
    Scenario scenario =
        read_scenario(variant.file, std::filesystem::path(path_).parent_path(), notes);
    std::erase_if(notes,
                  [&](const std::string& note) { return std::ranges::count(noted_, note) != 0; });
    print_notes(notes);
    noted_.insert(noted_.end(), notes.begin(), notes.end());
    return scenario;
}

void Experiment::print(const Runs& runs, std::string_view where) const {
    output.print(runs, fmt::format("{}, {}", std::filesystem::path(path_).stem().string(), where));
}

}  // namespace hoplax::cli
