#include "tools/sim/load_search.hpp"

#include "os/cores.hpp"
#include "tools/report/students_t.hpp"
#include "tools/sim/bisection.hpp"
#include "tools/sim/jobs.hpp"

namespace hoplax {
namespace {

/// The trials of one scenario so far.
class SeedSearch {
public:
    SeedSearch(const LoadSearch& search, const Scenario& its_scenario, bool is_only_seed)
        : scenario(its_scenario), search_(search), is_only_seed_(is_only_seed) {}

    /// The loads that it needs next, and after them those that it may need then: up to `count`.
    std::vector<double> wanted(std::size_t count) const {
        std::deque<std::pair<Bisection, double>> open{{start, 0}};
        if (is_only_seed_) {  // its interval is found in the same way
            open.insert(open.end(), {{start, 1}, {start, -1}});
        }
        std::vector<double> loads;
        for (; !open.empty() && loads.size() < count; open.pop_front()) {
            const auto [from, errors] = open.front();
            const Bisection known = follow(from, errors);
            if (const std::optional<double> load = known.next()) {
                if (std::ranges::count(loads, *load) == 0) {
                    loads.push_back(*load);
                }
                for (const bool passed : {false, true}) {
                    open.emplace_back(known, errors).first.note(passed);
                }
            }
        }
        return loads;
    }

    double load(double errors = 0) const { return follow(start, errors).best(); }

    LoadFound found() const {
        LoadFound found{scenario.seed, load()};
        Scenario full = scenario;
        full.set_load(1);
        for (const LinkFigures& link : full.link_figures()) {
            const auto rate = static_cast<double>(link.rate.value_or(Rate()).bits_per_second);
            found.least_rates += rate;
            // Fitted links are all but equally busy, and the fastest of them stands for all.
            found.offered = std::max(found.offered, link.load > 0.95 ? rate : 0);
        }
        for (Bisection steps = start; steps.next(); steps.note(passes(*steps.next(), 0))) {
            if (const std::optional<Misses>& misses = trials.at(*steps.next())) {
                found.trials.push_back({*steps.next(), search_.missed(*misses)});
            }
        }
        std::ranges::sort(found.trials, {}, &Point::x);
        return found;
    }

    const Scenario& scenario;
    /// By their loads.
    std::map<double, std::optional<Misses>> trials;

private:
    /// Its halves have few digits.
    static constexpr Bisection start{0.64, LoadFound::least, LoadFound::most};

    bool passes(double load, double errors) const {
        const std::optional<Misses>& misses = trials.at(load);
        return misses && search_.missed(*misses, errors) <= search_.target().allowed() + 1e-12;
    }

    /// As far as its trials are known.
    Bisection follow(Bisection steps, double errors) const {
        while (steps.next() && trials.contains(*steps.next())) {
            steps.note(passes(*steps.next(), errors));
        }
        return steps;
    }

    const LoadSearch& search_;
    bool is_only_seed_;
};

Search pooled(std::span<const SeedSearch> seeds) {
    Search search;
    std::vector<double> loads;
    for (const SeedSearch& seed : seeds) {
        loads.push_back(search.seeds.emplace_back(seed.found()).load);
    }
    const double mean = search.load();
    const std::optional<double> error = half_width(loads);
    search.low = std::clamp(error ? mean - *error : seeds.front().load(1), 0.0, mean);
    search.high = std::max(error ? mean + *error : seeds.front().load(-1), mean);
    return search;
}

}  // namespace

LoadSearch::LoadSearch(Target target) : target_(target), cores_(allowed_cores().size()) {}

std::vector<Search> LoadSearch::find(const std::vector<std::span<const Scenario>>& policies) {
    std::vector<SeedSearch> all;
    for (const std::span seeds : policies) {
        for (const Scenario& scenario : seeds) {
            all.emplace_back(*this, scenario, seeds.size() == 1);
        }
    }
    const auto is_open = [](const SeedSearch& seed) { return !seed.wanted(1).empty(); };
    while (const std::size_t open = std::ranges::count_if(all, is_open)) {
        std::vector<Trial> trials;
        std::vector<SeedSearch*> owners;
        for (SeedSearch& seed : all) {
            // Cores that would be idle try what may be needed next.
            for (const double load : seed.wanted(std::max<std::size_t>(cores_ / open, 1))) {
                trials.push_back({&seed.scenario, load});
                owners.push_back(&seed);
            }
        }
        for (std::size_t i = 0; std::optional<Misses> & misses : run(trials)) {
            owners[i]->trials.emplace(trials[i].load, std::move(misses));
            ++i;
        }
    }
    std::vector<Search> searches;
    for (std::size_t first = 0; const std::span seeds : policies) {
        searches.push_back(pooled(std::span(all).subspan(first, seeds.size())));
        first += seeds.size();
    }
    return searches;
}

std::vector<std::optional<Misses>> LoadSearch::run(std::span<const Trial> trials) {
    std::vector<std::optional<Misses>> results(trials.size());
    const auto show = [this] { progress_.show(fmt::format("{} runs so far", runs_.load())); };
    run_jobs(
        trials.size(), cores_,
        [&](std::size_t i) {
            Scenario scenario = *trials[i].scenario;
            scenario.set_load(trials[i].load);
            results[i] =
                count_misses(scenario, 100 + 10 * target_.allowed() * expected_packets(scenario));
            ++runs_;
        },
        show);
    show();
    return results;
}

double LoadSearch::missed(const Misses& misses, double errors) const {
    double worst = 0;
    for (const MissedShare share :
         target_.by == Target::By::flow ? misses.by_name : std::vector{misses.total}) {
        worst = std::max(worst, share.value + errors * share.error);
    }
    return worst;
}

}  // namespace hoplax
