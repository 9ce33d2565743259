#include "tools/sim/best_classes.hpp"

namespace hoplax {
namespace {

/// Improves classes by one setting at a time. A search for each choice would take many runs, so it
/// compares their misses instead, at the loads that the best so far just fails to carry.
class ClassTuner {
public:
    ClassTuner(StaticClasses first, const LoadSearch::Seeds& seeds, LoadSearch& search)
        : best(std::move(first)), seeds_(seeds), search_(search) {
        measure();
    }

    template <class Value>
    void vary(Value StaticClasses::*setting, const std::vector<Value>& values) {
        std::vector<StaticClasses> choices(values.size(), best);
        for (std::size_t i = 0; i < values.size(); ++i) {
            choices[i].*setting = values[i];
        }
        choose(choices);
    }

    void vary_wait_limits() {
        vary(&StaticClasses::wait_limit, {0.3, 0.5, 0.65, 0.8, 1, 1.3, std::nullopt});
        if (best != StaticClasses{.wait_limit = best.wait_limit}) {  // one class has no others
            vary(&StaticClasses::urgent_wait_limit, {0.6, 1, std::nullopt});
        }
    }

    /// Tries each name in each place: above a class, in it, or with the rest.
    void vary_kinds() {
        constexpr std::size_t most_names = StaticClasses::most - 1;
        std::set<std::string> names;
        for (const Scenario::Flow& flow : seeds_.front().flows) {
            names.insert(flow.name);
        }
        if (names.size() == 1 || names.size() > most_names) {
            return;
        }
        for (const std::string& name : names) {
            std::vector<std::map<std::string, int>> rankings;
            for (int rank = 0; rank <= 2 * static_cast<int>(best.ahead.size()) + 1; ++rank) {
                rankings.push_back(with_rank(best.ahead, name, rank));
            }
            vary(&StaticClasses::ahead, rankings);
        }
    }

    /// Finds what the best so far carries, and returns its mean load.
    double measure() {
        if (measured_ != best) {
            const LoadSearch::Seeds seeds = with(best);
            found_ = search_.find({seeds}).front();
            measured_ = best;
            scores_.clear();
        }
        return found_.load();
    }

    StaticClasses best;

private:
    /// Classes have even ranks, so an odd one makes a new class. Zero is with the rest.
    static std::map<std::string, int> with_rank(std::map<std::string, int> ranks,
                                                const std::string& name, int rank) {
        ranks[name] = rank;
        std::erase_if(ranks, [](const auto& one) { return one.second == 0; });
        std::set<int> used;
        for (const auto& [other, its] : ranks) {
            used.insert(its);
        }
        for (auto& [other, its] : ranks) {
            its = 2 * static_cast<int>(std::distance(used.begin(), used.upper_bound(its)));
        }
        return ranks;
    }

    LoadSearch::Seeds with(const StaticClasses& classes) const {
        LoadSearch::Seeds seeds = seeds_;
        std::ranges::for_each(seeds, [&](Scenario& scenario) { classes.apply(scenario); });
        return seeds;
    }

    void choose(std::vector<StaticClasses> choices) {
        choices.insert(choices.begin(), best);
        score(choices);
        best = std::ranges::min(choices, {}, [&](const auto& one) { return scores_.at(one); });
        if (scores_.at(best) < 0.5) {  // too few miss to tell further choices apart
            measure();
        }
    }

    /// What misses, as a multiple of what may. The mean is geometric, as misses grow so with load.
    void score(const std::vector<StaticClasses>& choices) {
        std::map<StaticClasses, LoadSearch::Seeds> untried;
        for (const StaticClasses& choice : choices) {
            if (!scores_.contains(choice)) {
                untried.emplace(choice, with(choice));
            }
        }
        std::vector<LoadSearch::Trial> trials;
        for (const auto& [choice, seeds] : untried) {
            for (auto found = found_.seeds.begin(); const Scenario& scenario : seeds) {
                trials.push_back({&scenario, std::max(1.03 * found++->load, LoadFound::least)});
            }
        }
        const std::vector<std::optional<Misses>> results = search_.run(trials);
        const double allowed = std::max(search_.target().allowed(), 1e-6);
        for (auto misses = results.begin(); const auto& [choice, seeds] : untried) {
            double sum = 0;
            for (const auto end = misses + std::ssize(seeds); misses != end; ++misses) {
                sum += std::log(*misses ? 0.1 + search_.missed(**misses) / allowed : given_up);
            }
            scores_[choice] = std::exp(sum / static_cast<double>(seeds.size()));
        }
    }

    static constexpr double given_up = 1000;

    const LoadSearch::Seeds& seeds_;
    LoadSearch& search_;
    std::optional<StaticClasses> measured_;
    Search found_;
    std::map<StaticClasses, double> scores_;
};

}  // namespace

StaticClasses best_classes(const LoadSearch::Seeds& seeds, LoadSearch& search) {
    std::deque<ClassTuner> tuners;
    ClassTuner& by_kind = tuners.emplace_back(StaticClasses(), seeds, search);
    by_kind.vary_wait_limits();
    by_kind.vary_kinds();
    by_kind.vary_kinds();
    by_kind.vary_wait_limits();

    ClassTuner& by_slack =
        tuners.emplace_back(StaticClasses{.by_slack = 5, .urgent_share = 0.2}, seeds, search);
    const auto vary_share = [&] {
        by_slack.vary(&StaticClasses::urgent_share, {0.025, 0.05, 0.1, 0.2, 0.35, 0.5, 0.75});
    };
    vary_share();
    by_slack.vary_wait_limits();
    by_slack.vary(&StaticClasses::by_slack, {2, 3, 5, StaticClasses::most});
    by_slack.vary(&StaticClasses::divides_by_hops, {false, true});
    by_slack.vary_kinds();
    vary_share();

    if (std::ranges::any_of(seeds.front().flows, std::identity(), &Scenario::Flow::dscp)) {
        tuners.emplace_back(StaticClasses{.keeps_own = true}, seeds, search).vary_wait_limits();
    }
    return std::ranges::max_element(tuners, {}, &ClassTuner::measure)->best;
}

}  // namespace hoplax
