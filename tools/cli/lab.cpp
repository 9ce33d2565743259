#include "tools/lab/lab.hpp"

#include <filesystem>

#include "os/interrupt.hpp"
#include "os/log.hpp"
#include "tools/cli/commands.hpp"
#include "tools/cli/experiment.hpp"
#include "tools/lab/network.hpp"

namespace hoplax::cli {
namespace {

struct LabCall {
    Experiment experiment;
    std::string logs;
};

std::string log_path(const std::string& folder, std::string run) {
    if (folder.empty()) {
        return {};
    }
    std::filesystem::create_directories(folder);
    std::ranges::replace_if(
        run, [](char c) { return c == '/' || c == ' '; }, '_');
    return fmt::format("{}/{}.log", folder, run);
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
    log::info("{} flows for {} a run{}", scenario.members().size(),
              duration_text(scenario.duration), busiest);
}

void lab(LabCall& call) {
    const auto variants = call.experiment.variants();
    std::vector<Scenario> scenarios;
    for (const auto& variant : variants) {
        LabNetwork::check(scenarios.emplace_back(call.experiment.read(variant)));
    }
    interrupt::catch_signals();
    describe(scenarios.front());
    Runs runs;
    for (std::size_t i = 0; i < variants.size(); ++i) {
        runs.push_back(
            run_in_lab(variants[i].name, scenarios[i], log_path(call.logs, variants[i].name)));
    }
    call.experiment.print(runs, "measured in the lab");
}

}  // namespace

void add_lab(Command& hoplax) {
    Command command =
        hoplax.subcommand("lab", "Run a scenario on real routers, in network namespaces (as root)");
    auto& call = command.state<LabCall>();
    call.experiment.add_options(command);
    command.add({"--logs", "FOLDER", "Keep each run's log there"}, call.logs);
    command.action([&call] { lab(call); });
}

}  // namespace hoplax::cli
