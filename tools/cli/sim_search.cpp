#include "tools/cli/sim_search.hpp"

#include "control/config/keys.hpp"
#include "control/config/values.hpp"
#include "text/json.hpp"
#include "text/prose.hpp"
#include "tools/report/print_search.hpp"
#include "tools/sim/best_classes.hpp"

namespace hoplax::cli {
namespace {

/// A policy, on each of its seeds.
struct Entrant {
    Experiment::Variant variant;
    LoadSearch::Seeds seeds;
    /// What was chosen for it.
    std::string settings;
};

/// Whether a key changes only how routers schedule, and not the traffic or the network.
bool is_of_scheduling(std::string_view key) {
    Node::Keys keys{"since", "path_delay_scale", "dscp"};
    std::ranges::copy(queue_keys().names(), std::back_inserter(keys));
    std::ranges::copy(sender_keys().names(), std::back_inserter(keys));
    for (const std::string_view other : {"deadline", "rate", "overhead", "min_frame"}) {
        std::erase(keys, other);
    }
    return std::ranges::count(keys, key) != 0;
}

/// " deadline=50ms", unless the sweep leaves all runs comparable.
std::string group_of(const RunSetup& setup) {
    return setup.swept_key.empty() || is_of_scheduling(split_list(setup.swept_key, '.').back())
               ? ""
               : fmt::format(" {}={}", setup.swept_key, setup.swept_value);
}

void check_searchable(const Scenario& scenario, const Target& target) {
    if (std::ranges::max(scenario.loads()) == 0) {
        throw InputError("--search scales the links' rates, and no flow crosses a link with one");
    }
    if (scenario.has_streams()) {
        throw InputError(
            "--search cannot judge flows that `reserve`, since a refused call misses nothing; try "
            "--sweep load=...");
    }
    std::map<std::string, double> measured;
    for (const Scenario::Flow& flow : scenario.flows) {
        measured[target.by == Target::By::flow ? "flow " + flow.name : "a run"] +=
            flow.offered() * flow.traffic.packets_per_second() *
            in_seconds(scenario.duration - scenario.warmup);
    }
    for (const auto& [what, packets] : measured) {
        if (target.allowed() > 0 && packets * target.allowed() < 1) {
            throw InputError("{} has about {:.0f} packets, too few to tell {}; raise --duration",
                             what, packets, target.text());
        }
    }
}

std::vector<Entrant> read_entrants(Experiment& experiment, const Target& target) {
    std::vector<Entrant> entrants;
    for (const Experiment::Variant& variant : experiment.variants()) {
        if (is_symmetric(variant.file)) {
            throw InputError(
                "--search needs links and flows; for the symmetric network, try --sweep load=...");
        }
        entrants.push_back({variant, experiment.read_repeats(variant)});
        for (const Scenario& scenario : entrants.back().seeds) {
            check_searchable(scenario, target);
        }
    }
    return entrants;
}

/// The same traffic as the `rival` has, in the static classes that suit other seeds of it best.
Entrant best_dscp_against(const Entrant& rival, Experiment& experiment, LoadSearch& search) {
    const std::size_t count = rival.seeds.size();
    const LoadSearch::Seeds others =
        experiment.read_seeds(rival.variant, count, std::clamp<std::size_t>(count, 3, 5));
    const StaticClasses classes = best_classes(others, search);
    const std::string group = group_of(rival.variant.setup);
    Entrant entrant{{"best-dscp" + group, {}, group.empty() ? RunSetup() : rival.variant.setup},
                    rival.seeds,
                    fmt::format("{}. That was the best on seeds {} to {}", classes.text(),
                                others.front().seed, others.back().seed)};
    entrant.variant.setup.policy = "best-dscp";
    entrant.variant.setup.timing.clear();
    std::ranges::for_each(entrant.seeds, [&](Scenario& scenario) { classes.apply(scenario); });
    return entrant;
}

/// Puts one before the first of each group.
void add_best_dscp(std::vector<Entrant>& entrants, Experiment& experiment, LoadSearch& search) {
    std::set<std::string> groups;
    for (auto entrant = entrants.begin(); entrant != entrants.end(); ++entrant) {
        if (groups.insert(group_of(entrant->variant.setup)).second) {
            entrant = entrants.insert(entrant, best_dscp_against(*entrant, experiment, search));
        }
    }
}

Searches find_loads(const std::vector<Entrant>& entrants, LoadSearch& search) {
    std::vector<std::span<const Scenario>> seeds;
    for (const Entrant& entrant : entrants) {
        seeds.emplace_back(entrant.seeds);
    }
    Searches found{search.target(), search.find(seeds)};
    for (auto entrant = entrants.begin(); Search & one : found.all) {
        one.name = entrant->variant.name;
        one.setup = entrant->variant.setup;
        one.group = group_of(one.setup);
        one.settings = entrant++->settings;
    }
    return found;
}

/// Each one's first seed at the load that it carries, which shows its flows and its bottleneck.
Runs run_at_their_loads(std::vector<Entrant>& entrants, const Searches& found,
                        const Experiment& experiment) {
    std::vector<std::function<RunSummary(const SimProgress&)>> runs;
    for (auto search = found.all.begin(); Entrant & entrant : entrants) {
        const double load = std::max(search++->seeds.front().load, LoadFound::least);
        entrant.seeds.front().set_load(load);
        runs.emplace_back([&, load](const SimProgress& progress) {
            RunSummary run = experiment.pool(
                std::array{simulate(fmt::format("{} at {:.3g}", entrant.variant.name, load),
                                    entrant.seeds.front(), progress)});
            run.setup.policy = entrant.variant.setup.policy;
            return run;
        });
    }
    return simulate_all(runs);
}

}  // namespace

void SimSearch::add_options(Command& command) {
    command.add({.names = "--search",
                 .value = "[SHARE]",
                 .help = "Find the busiest link's greatest load at which this share of packets is "
                         "on time (default: 99%)",
                 .bare = "99%"},
                on_time_, parse_share);
    command.add({"--search-by", "total|flow", "With flow, ask that share of each name"}, by_,
                parse_choice, Target::by_names);
    command.flag("--best-dscp", wants_best_dscp_,
                 "With --search, compare with the best static classes, chosen on other seeds");
}

void SimSearch::run(Experiment& experiment) const {
    if (!on_time_) {
        throw InputError("{} goes with --search", by_ ? "--search-by" : "--best-dscp");
    }
    if (experiment.sets_load()) {
        throw InputError("--search finds the load, so neither --load nor --sweep can set it");
    }
    const Target target{*on_time_, by_.value_or(Target::By::total)};
    std::vector<Entrant> entrants = read_entrants(experiment, target);
    experiment.introduce();
    const Searches found = [&] {
        LoadSearch search(target);
        if (wants_best_dscp_) {
            add_best_dscp(entrants, experiment, search);
        }
        return find_loads(entrants, search);
    }();

    RunOutput& output = experiment.output;
    if (output.prints_tables()) {
        fmt::print("{}\n", search_table(found).text());
        for (const std::string& line : search_legend(found)) {
            fmt::print("{}", wrapped(line));
        }
    }
    const bool shows_runs = output.details || output.links;
    output.brief |= !output.details;
    PageText page = experiment.page("simulated");
    page.headline = search_verdict(found);
    page.lead = searches_html(found);
    output.print(shows_runs || output.json || !output.html.empty()
                     ? run_at_their_loads(entrants, found, experiment)
                     : Runs(),
                 page, {{"searches", searches_json(found)}}, searches_csv(found));
}

}  // namespace hoplax::cli
