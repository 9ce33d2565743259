#include "tests/bench/trial.hpp"

#include <cmath>
#include <filesystem>
#include <sstream>

#include "os/cores.hpp"
#include "os/error.hpp"

namespace hoplax::bench {

using namespace std::chrono_literals;
using namespace test;

void Trial::check(const Reading& reading) const {
    const double received = reading.at("rx_packets");
    if (received == 0) {
        throw Failure("the router received nothing");
    }
    if (const std::size_t circuits = plan.inputs.front().circuits;
        backlog && circuits != 0 && !has_backlog_in_all(reading, circuits)) {
        throw Failure("only {} of {} circuits had a backlog", reading.at("backlogged"), circuits);
    }
    auto expected = shares;
    expected.emplace("to_linux", 0);
    if (most_sent) {
        if (const double sent = rate_of(reading, "tx_packets");
            sent > 1.05 * *most_sent || sent < *most_sent / 4 || reading.at("dropped") == 0) {
            throw Failure("the flooded ports sent {} Mpps, and their rates allow {}", sent,
                          *most_sent);
        }
    } else {
        expected.emplace("tx_packets", is_overloaded ? 0.5 : 1);
        expected.emplace("dropped", is_overloaded ? 0.5 : 0);
    }
    for (const auto& [counter, share] : expected) {
        if (!reading.contains(counter)) {
            throw Failure("there is no counter {}", counter);
        }
        // A running router's ports are read one after another, perhaps with a stall between.
        const double leeway = counter == "tx_packets" || counter == "dropped" ? 0.25 : 0.02;
        if (std::abs(reading.at(counter) / received - share) > share * leeway) {
            throw Failure("{} rose by {} for {} packets, and should have by {}", counter,
                          reading.at(counter), received, share * received);
        }
    }
}

Process::Words loop_command(const Trial& trial,
                            std::optional<std::chrono::seconds> simulated_start) {
    static const Scratch files;
    LoopedRouter::Plan plan = trial.plan;
    const Workload& workload = plan.inputs.front();
    std::string flags = trial.flags;
    ShortNtp origin =
        ShortNtp::at((simulated_start ? WallTime(*simulated_start) : wall_now()) + 10min);
    if (trial.backlog) {
        plan.out += trial.is_shaped ? "" : "\nrate = '1000Gbit'";
        if (workload.circuits == 0) {
            plan.out += fmt::format("\nbest_effort_aqm = 'none'\nlimit = {}",
                                    *trial.backlog + (trial.is_overloaded ? 0 : 256));
        }
        flags +=
            fmt::format(" --backlog {} {} {}", *trial.backlog,
                        trial.is_overloaded ? "--overload" : "", trial.is_shaped ? "--shaped" : "");
        if (workload.marked_share != 0) {
            origin = {};
            flags += workload.marked_share == 1 && workload.budget_share == 0 ? " --renew all"
                                                                              : " --renew some";
        }
    }
    const std::uint32_t ipv4 = std::max(workload.routes.ipv4, workload.circuits);
    if (const std::uint32_t ipv6 = workload.routes.ipv6; ipv4 + ipv6 != 0) {
        plan.router += fmt::format("\nmax_routes = {}", std::max(ipv4, ipv6) + 1024);
        flags += fmt::format(" --routes {} --ipv6-routes {}", ipv4, ipv6);
    }
    if (simulated_start) {
        flags += fmt::format(" --simulate-from {}", simulated_start->count());
    }
    Words command = words(flags);
    command.insert(command.begin(), {built("tests/hoplax-loop"),
                                     files.write("loop.toml", "[router]\n" + plan.config(origin))});
    return command;
}

Reading reading_in(const std::string& output) {
    Reading reading;
    std::istringstream lines(output);
    for (std::string name; lines >> name;) {
        lines >> reading[name];
    }
    return reading;
}

double mpps_in(const std::string& output) {
    return std::stod(output.substr(output.rfind("Mpps ") + 5));
}

Round timed(const Trial& trial) {
    return [trial] {
        const Reading reading = trial.backlog ? reading_in(run_command(loop_command(trial)))
                                              : LoopedRouter(trial.plan).read();
        trial.check(reading);
        return std::vector{rate_of(reading, "rx_packets")};
    };
}

Round l3fwd(const Workload& workload) {
    const std::string program = built("tests/l3fwd");
    if (!std::filesystem::exists(program)) {
        run_command({in_source("tests/bench/build-l3fwd.sh"), program});
    }
    const Words command = words(
        fmt::format("{0} -l {1} --no-huge --no-pci --no-shconf --no-telemetry -m 768 --vdev {2} "
                    "--vdev net_null0,no-rx=1 "
                    "-- -p 3 --parse-ptype --config (0,0,{1}),(1,0,{1})",
                    program, allowed_cores().back(), looped(workload)));
    return [command] { return std::vector{mpps_in(run_command(command))}; };
}

}  // namespace hoplax::bench
