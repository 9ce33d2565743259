#include "text/json.hpp"
#include "tools/cli/commands.hpp"
#include "tools/cli/console.hpp"
#include "tools/cli/sim_search.hpp"
#include "tools/sim/simulator.hpp"
#include "tools/sim/thesis.hpp"

namespace hoplax::cli {
namespace {

struct SimOptions {
    Experiment experiment;
    SimSearch search;
    bool thesis = false;
    std::uint64_t packets = 1'000'000;
};

void print_thesis(const SimOptions& options) {
    Json list = Json::array();
    for (const ThesisTable& table : reproduce_thesis(options.packets, options.experiment.seed())) {
        Json rows = Json::array();
        for (const ThesisTable::Row& row : table.rows) {
            Json cells = Json::array();
            for (const ThesisTable::Cell& cell : row.cells) {
                cells.push_back(
                    {{"printed", or_null(to_number(cell.printed))}, {"simulated", cell.simulated}});
            }
            rows.push_back({{"label", row.label}, {"cells", std::move(cells)}});
        }
        list.push_back(
            {{"title", table.title}, {"columns", table.headings}, {"rows", std::move(rows)}});
        if (!options.experiment.output.json) {
            fmt::print("{} (printed / simulated)\n\n{}\n", table.title, table.table().text());
        }
    }
    if (options.experiment.output.json) {
        print_json({{"tables", std::move(list)}});
    }
}

void sim(SimOptions& options) {
    std::vector<std::function<RunSummary(const SimProgress&)>> runs;
    for (const Experiment::Variant& variant : options.experiment.variants()) {
        const auto add = [&](auto scenarios) {
            runs.emplace_back([&options, scenarios, name = variant.name,
                               setup = variant.setup](const SimProgress& progress) {
                Runs repeats;
                for (const auto& scenario : scenarios) {
                    repeats.push_back(simulate(name, scenario, [&](double share) {
                        progress((static_cast<double>(repeats.size()) + share) /
                                 static_cast<double>(scenarios.size()));
                    }));
                }
                RunSummary run = options.experiment.pool(repeats);
                run.setup = setup;
                return run;
            });
        };
        is_symmetric(variant.file) ? add(options.experiment.read_symmetric_repeats(variant))
                                   : add(options.experiment.read_repeats(variant));
    }
    options.experiment.introduce();
    options.experiment.print(simulate_all(runs), "simulated");
}

}  // namespace

void add_sim(Command& hoplax) {
    Command command =
        hoplax.subcommand("sim", "Simulate a scenario, on the router's own scheduler");
    auto& options = command.state<SimOptions>();
    options.experiment.add_options(command);
    options.search.add_options(command);
    command.flag("--thesis", options.thesis,
                 "In place of a scenario: print the thesis's tables beside the simulator's");
    command.add({"--packets", "N", "With --thesis, the packets of each run (default: 1000000)"},
                options.packets, parse_integer, 1000, max_simulated_packets);
    command.action([&options] {
        if (options.thesis && options.search.is_wanted()) {
            throw InputError("--search needs a scenario, and not --thesis");
        }
        if (options.thesis) {
            print_thesis(options);
        } else {
            options.search.is_wanted() ? options.search.run(options.experiment) : sim(options);
        }
    });
}

}  // namespace hoplax::cli
