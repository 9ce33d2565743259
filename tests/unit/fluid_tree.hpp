#pragma once

#include <algorithm>
#include <array>
#include <optional>
#include <vector>

namespace hoplax::test {

/// The oracle for how circuits with steady backlogs share their links, were traffic a fluid. A link
/// gives each below it its `min_rate`, then serves deadline traffic, and shares the rest in
/// proportion to rate. None gets more than its own rate, or than it can use.
struct FluidTree {
    enum class Backlog { none, best_effort, deadline };

    /// The rates are in packets a second, so that each link can have its own overhead.
    struct Link {
        std::size_t parent = 0;
        double rate = 0;
        double min_rate = 0;
        /// Of its own leaf, which counts as one more child with the link's rate.
        Backlog backlog = Backlog::none;
    };

    /// What passes each link. The `min_rate`s must fit, and only one backlog may have deadlines.
    std::vector<double> shares() const {
        std::vector<double> all(links.size());
        all[0] = demand(0).back();
        for (std::size_t id = 0; id < links.size(); ++id) {
            std::vector<Rival> rivals = rivals_for(id);
            for (std::size_t tier = 0; tier < Demand().size(); ++tier) {
                fill(rivals, tier, all[id]);
            }
            for (const Rival& rival : rivals) {
                if (rival.id) {
                    all[*rival.id] = rival.share;
                }
            }
        }
        return all;
    }

    /// What it is guaranteed, as far as it can use that: its `min_rate`, or those below it.
    double least(std::size_t id) const { return demand(id).front(); }

    /// The port's is the first, and a parent comes before its children.
    std::vector<Link> links;

private:
    /// What is guaranteed, that with deadline traffic, and all that it could send.
    using Demand = std::array<double, 3>;

    struct Rival {
        /// None for the link's own leaf.
        std::optional<std::size_t> id;
        double weight;
        Demand demand;
        double share = 0;
    };

    std::vector<Rival> rivals_for(std::size_t id) const {
        const Link& link = links[id];
        std::vector<Rival> rivals{{std::nullopt,
                                   link.rate,
                                   {0, link.backlog == Backlog::deadline ? link.rate : 0,
                                    link.backlog != Backlog::none ? link.rate : 0}}};
        for (std::size_t child = id + 1; child < links.size(); ++child) {
            if (links[child].parent == id) {
                rivals.push_back({child, links[child].rate, demand(child)});
            }
        }
        return rivals;
    }

    Demand demand(std::size_t id) const {
        Demand sum{};
        for (const Rival& rival : rivals_for(id)) {
            std::ranges::transform(sum, rival.demand, sum.begin(), std::plus());
        }
        const double most = std::min(sum.back(), links[id].rate);
        for (double& tier : sum) {
            tier = std::min(std::max(tier, links[id].min_rate), most);
        }
        return sum;
    }

    /// Raises the shares by their weights, each up to its demand, until they sum to the `total`.
    static void fill(std::vector<Rival>& rivals, std::size_t tier, double total) {
        for (std::size_t round = 0; round < rivals.size(); ++round) {
            double left = total;
            double weights = 0;
            for (const Rival& rival : rivals) {
                left -= rival.share;
                weights += rival.share < rival.demand[tier] ? rival.weight : 0;
            }
            for (Rival& rival : rivals) {
                if (rival.share < rival.demand[tier]) {
                    rival.share =
                        std::min(rival.share + left * rival.weight / weights, rival.demand[tier]);
                }
            }
        }
    }
};

}  // namespace hoplax::test
