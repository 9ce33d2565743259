#pragma once

#include <map>

#include "tests/support/host.hpp"
#include "tests/support/workload.hpp"

namespace hoplax::bench {

/// A device string for a port that loops the workload's frames.
std::string looped(const test::Workload& workload);

/// The text of a rule for each filter. A [[mark]] rule may have more `keys`.
std::string mark_rules(std::string_view port, const std::vector<std::string>& filters,
                       std::string_view keys = {});
std::string drop_rules(std::string_view port, const std::vector<std::string>& filters);

/// By how much each counter rose, summed over the ports, in so many "seconds".
using Reading = std::map<std::string, double>;

/// In millions a second.
inline double rate_of(const Reading& reading, const std::string& counter) {
    return reading.at(counter) / reading.at("seconds") / 1e6;
}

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

        /// The text of its configuration. Deadlines count from `origin`.
        std::string config(ShortNtp origin) const;
    };

    explicit LoopedRouter(const Plan& plan);

    /// Returns the seconds that it took.
    double reload(const Plan& plan);

    /// Of one of the ports' counters.
    double sum_of(const std::string& key);

    Reading read();

    /// How fast a counter rises, in millions a second.
    double rate_of(const std::string& key);

    test::Host host;
    std::optional<test::Host> neighbour;
    std::optional<RouterProcess> router;

private:
    ShortNtp origin_;
};

}  // namespace hoplax::bench
