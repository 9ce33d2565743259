#include "tools/lab/lab.hpp"

#include <filesystem>

#include "os/interrupt.hpp"
#include "os/log.hpp"
#include "text/toml.hpp"
#include "tools/cli/commands.hpp"
#include "tools/cli/experiment.hpp"
#include "tools/lab/network.hpp"
#include "tools/sim/simulator.hpp"
#include "tools/testbed/testbed_run.hpp"

namespace hoplax::cli {
namespace {

struct LabOptions {
    Experiment experiment;
    std::string logs;
    std::string testbed;
    bool compare = false;
};

/// Empty if no logs are kept.
std::string log_stem(const std::string& folder, const std::string& run) {
    if (folder.empty()) {
        return {};
    }
    std::filesystem::create_directories(folder);
    return folder + '/' + file_name_part(run);
}

void describe(const Scenario& scenario) {
    const std::vector<double> offered = scenario.offered_rates();
    std::string busiest;
    double most = 0;
    for (std::size_t i = 0; i < offered.size(); ++i) {
        const auto rate =
            static_cast<double>(scenario.links[i].queue.rate.value_or(Rate()).bits_per_second);
        if (rate != 0 && offered[i] / rate > most) {
            most = offered[i] / rate;
            busiest = fmt::format("; the busiest link is offered {:.0f}% of its {} on the wire",
                                  100 * most, bit_rate(rate));
        }
    }
    double flows = 0;
    for (const Scenario::Flow& flow : scenario.flows) {
        flows += flow.offered();
    }
    log::info("{:.0f} flows for {} a run{}", flows, duration_text(scenario.duration), busiest);
}

void lab(LabOptions& options) {
    const auto variants = options.experiment.variants();
    const auto testbed = options.testbed.empty()
                             ? std::nullopt
                             : std::optional(TestbedPlan::read(load_toml(options.testbed)));
    std::vector<std::vector<Scenario>> scenarios;
    for (const auto& variant : variants) {
        const Scenario& first =
            scenarios.emplace_back(options.experiment.read_repeats(variant)).front();
        testbed ? testbed->check(first) : LabNetwork::check(first);
    }
    if (testbed && options.logs.empty()) {
        options.logs = options.experiment.title() + "-logs";
    }
    interrupt::catch_signals();
    options.experiment.introduce();
    describe(scenarios.front().front());
    Runs runs;
    for (std::size_t i = 0; i < variants.size(); ++i) {
        const std::string& name = variants[i].name;
        Runs measured;
        Runs simulated;
        for (const Scenario& scenario : scenarios[i]) {
            const std::string label =
                scenarios[i].size() == 1 ? name : fmt::format("{} seed {}", name, scenario.seed);
            const std::string stem = log_stem(options.logs, label);
            measured.push_back(
                testbed ? run_on_testbed(label, scenario, *testbed, stem)
                        : run_in_lab(label, scenario, stem.empty() ? "" : stem + ".log"));
            measured.back().name = name;
            if (options.compare) {
                simulated.push_back(simulate("sim " + name, scenario));
            }
        }
        runs.push_back(options.experiment.pool(measured));
        runs.back().setup = variants[i].setup;
        if (options.compare) {
            runs.push_back(options.experiment.pool(simulated));
            runs.back().setup = variants[i].setup.predicted();
        }
    }
    options.experiment.print(runs, testbed ? "measured on the testbed" : "measured in the lab");
}

}  // namespace

void add_lab(Command& hoplax) {
    Command command =
        hoplax.subcommand("lab", "Run a scenario on real routers, in network namespaces (as root)");
    auto& options = command.state<LabOptions>();
    options.experiment.add_options(command);
    command.add({"--logs", "FOLDER", "Keep each run's log there"}, options.logs);
    command.flag("--compare", options.compare,
                 "Put the simulator's prediction beside each measurement");
    command.add({"--testbed", "FILE", "Run on the real machines that this file names, through ssh"},
                options.testbed);
    command.action([&options] { lab(options); });
}

}  // namespace hoplax::cli
