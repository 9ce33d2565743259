#include <fmt/ranges.h>

#include <algorithm>

#include "os/interrupt.hpp"
#include "tests/bench/contest.hpp"
#include "text/command_line.hpp"

int main(int argc, char** argv) {
    using namespace hoplax;
    const std::vector<std::pair<std::string_view, void (*)()>> benchmarks{
        {"targets", bench::targets},
        {"forward", bench::forward},
        {"budgets", bench::budgets},
        {"ipv6", bench::ipv6},
        {"vlans", bench::vlans},
        {"multicast", bench::multicast},
        {"streams", bench::streams},
        {"stream-lookups", bench::stream_lookups},
        {"configurations", bench::configurations},
        {"rtp/rate", bench::rtp_rate},
        {"rtp/jitter", bench::rtp_after_jitter},
        {"backlog", bench::backlog},
        {"scheduler", bench::scheduler},
        {"cores", bench::cores},
        {"circuits/shaped", bench::shaped_circuits},
        {"circuits/rte_sched", bench::circuits_against_rte_sched},
        {"circuits/idle", bench::idle_circuits},
        {"circuits/cores", bench::circuits_on_two_cores},
        {"routes", bench::routes},
        {"ipv6-routes", bench::ipv6_routes},
        {"changes", bench::changes},
        {"veth", bench::veth},
        {"firewall", bench::firewall},
        {"sim", bench::sim},
        {"send", bench::send},
        {"load", bench::load_rates},
        {"load-lateness", bench::load_lateness},
        {"load-backlog", bench::load_backlog},
        {"mixing", bench::mixing},
        {"silence", bench::silence},
        {"report", bench::report},
        {"models", bench::models},
    };
    std::vector<std::string_view> names;
    std::ranges::transform(benchmarks, std::back_inserter(names),
                           [](const auto& one) { return one.first; });

    Command command("hoplax-bench", "Runs hoplax and its peers turn by turn.");
    std::vector<std::string> wanted;
    command.add({"NAME", "",
                 fmt::format("Some of {}, or what is before a slash (default: all)",
                             fmt::join(names, ", "))},
                wanted);
    command.add({"--rounds", "N", "Of each contest"}, bench::rounds_wanted, parse_integer, 1, 1000);
    command.action([&] {
        interrupt::catch_signals();
        for (const std::string& name :
             wanted.empty() ? std::vector<std::string>(names.begin(), names.end()) : wanted) {
            bool has_parts = false;
            for (const auto& [part, run] : benchmarks) {
                if (part.starts_with(name + '/')) {
                    has_parts = true;
                    run();
                }
            }
            if (!has_parts) {
                benchmarks[parse_choice(name, names)].second();
            }
        }
    });
    return command.run(argc, argv);
}
