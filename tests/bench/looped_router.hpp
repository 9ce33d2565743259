#pragma once

#include "tests/support/host.hpp"
#include "tests/support/workload.hpp"

namespace hoplax::bench {

/// A device string for a port that loops the workload's frames.
std::string looped(const test::Workload& workload);

/// A real hoplaxd, with a looping port `inN` for each workload and a null port `outN` for each
/// network.
class LoopedRouter {
public:
    struct Plan {
        std::size_t workers = 1;
        std::vector<test::Workload> inputs{{}};
        /// More keys for [router], for each looping port and for each null port.
        std::string router;
        std::string in;
        std::string out;
        /// Of the first looping port's [[mark]] rules.
        std::vector<std::string> filters;
        std::vector<std::string> drop_filters;
        /// Further tables, and then commands for `ip`.
        std::string tables;
        std::string commands;
        bool has_ipv6 = false;
        /// The looping port also takes what the `neighbour` sends on its `eth0`.
        bool has_neighbour = false;
    };

    explicit LoopedRouter(const Plan& plan);

    /// Of one of the ports' counters.
    double sum_of(const std::string& key);

    /// How fast a counter rises, in millions a second.
    double rate_of(const std::string& key);

    test::Host host;
    std::optional<test::Host> neighbour;
    std::optional<RouterProcess> router;
};

}  // namespace hoplax::bench
