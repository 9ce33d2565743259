#pragma once

#include <functional>
#include <optional>
#include <string>
#include <vector>

namespace hoplax::bench {

/// It gives a value for each of the contest's measures.
using Round = std::function<std::vector<double>()>;

struct Contender {
    std::string name;
    Round run;
    /// The place of the contender that it is compared with.
    std::size_t peer = 0;
};

/// Runs the contenders turn by turn, so that the machine's noise falls on all alike. Prints each
/// measure's median and range, and the median of its ratios to the peer's in the same round.
void contest(const std::string& title, const std::vector<std::string>& measures,
             const std::vector<Contender>& contenders, int rounds = 5);

/// Takes the place of each contest's own number.
inline std::optional<int> rounds_wanted;

/// By nearest rank.
double quantile(std::vector<double> values, double fraction);

/// Seconds on a steady clock.
double stopwatch();

/// Runs a command, and gives its seconds and its peak resident bytes.
std::pair<double, double> cost_of(const std::vector<std::string>& command);

// The benchmarks.

void targets();
void forward();
void budgets();
void ipv6();
void vlans();
void multicast();
void streams();
void stream_lookups();
void configurations();
void rtp_rate();
void rtp_after_jitter();
void backlog();
void scheduler();
void cores();
void shaped_circuits();
void circuits_against_rte_sched();
void idle_circuits();
void circuits_on_two_cores();
void routes();
void ipv6_routes();
void changes();
void veth();
void firewall();
void sim();
void send();
void load_rates();
void load_lateness();
void load_backlog();
void mixing();
void silence();
void report();
void models();

}  // namespace hoplax::bench
