// One measurement of the shipped worker, from a looping file to null ports. It prints by how much
// each counter rose.

#include <valgrind/callgrind.h>

#include <map>

#include "control/planning.hpp"
#include "control/ports/managed_port.hpp"
#include "dataplane/device/pool_store.hpp"
#include "tests/bench/loop/callbacks.hpp"
#include "tests/bench/loop/peers.hpp"
#include "tests/bench/loop/tables.hpp"
#include "text/command_line.hpp"
#include "text/toml.hpp"

namespace hoplax::bench {
namespace {

using namespace std::chrono_literals;

using Sums = std::map<std::string_view, double>;

Sums sums_of(Dataplane& plane, const Config& config) {
    Sums sums;
    for (std::size_t index = 0; index < config.interfaces().size(); ++index) {
        const PortStatus status = plane.status_of(static_cast<InterfaceIndex>(index));
        for (std::size_t i = 0; i < stat_texts.size(); ++i) {
            sums[stat_texts[i].name] += static_cast<double>(status.counts.stats[i]);
        }
        sums["dropped"] += static_cast<double>(total(status.counts.drops));
        sums["to_linux"] += static_cast<double>(total(status.counts.to_linux));
        const IngressPolicy* policy =
            plane.tables().interfaces[static_cast<InterfaceIndex>(index)].ingress_policy.get();
        for (std::size_t rule = 0; policy != nullptr && rule < policy->rules.size(); ++rule) {
            sums["rtp_timed"] += static_cast<double>(policy->counts_of(rule).rtp_timed);
        }
    }
    sums["seconds"] = in_seconds(router_tick_rate.time(plane.clock().now().ticks));
    return sums;
}

/// Of port 1: the packets that are "waiting", and the circuits that are "backlogged".
Sums backlog_of(Dataplane& plane) {
    Sums sums{{"waiting", static_cast<double>(plane.status(1).waiting())}};
    sums["backlogged"] = static_cast<double>(std::ranges::count_if(
        plane.circuit_statuses(1), [](const CircuitStatus& one) { return one.waiting != 0; }));
    return sums;
}

void print_sums(const Sums& sums) {
    for (const auto& [name, sum] : sums) {
        fmt::print("{} {}\n", name, sum);
    }
}

/// Out of line, so that callgrind has a caller for the rounds.
[[gnu::noinline]] void step_through(Dataplane& plane, std::uint64_t packets) {
    const std::uint64_t last = packets_received() + packets;
    for (std::uint64_t rounds = 0; packets_received() < last; ++rounds) {
        if (rounds == packets) {
            throw Failure("the worker has stopped receiving");
        }
        plane.step();
    }
}

/// From then on the shapers let out just as much as comes in.
void fill_circuits(Dataplane& plane, std::uint64_t backlog) {
    hold_clock();
    while (plane.status(1).waiting() < backlog && packets_received() < 100 * backlog) {
        step_through(plane, burst_size);
    }
    release_clock();
}

struct Loop {
    std::string path;
    std::string peer;
    std::optional<std::uint64_t> backlog;
    bool overload = false;
    bool is_shaped = false;
    std::string renew;
    ByFamily<std::uint32_t> routes;
    bool has_flows = false;
    std::uint16_t streams = 0;
    std::uint32_t calls = 0;
    std::string role;
    std::optional<std::int64_t> simulated_start;

    void add_callbacks(Dataplane& plane) const {
        watch_input();
        if (!renew.empty()) {
            renew_deadlines(plane.clock(), renew == "all");
        }
        if (has_flows) {
            vary_sources();
        }
        if (streams != 0) {
            vary_ports(streams);
        }
        if (calls != 0) {
            speak_rtp(plane.clock(), calls);
        }
        if (backlog && peer.empty() && !is_shaped) {
            hold_back(*backlog, overload);
        }
    }

    void run() const {
        const Config config = read_config(load_toml(path));
        Netlink netlink;
        Dataplane plane(plan_for(config, netlink), open_dpdk_driver,
                        simulated_start ? simulated_clock(std::chrono::seconds(*simulated_start))
                                        : clock_gettime);
        configure(plane, config);
        add_routes(plane.tables(), routes);
        if (streams != 0) {
            admit_streams(plane.tables(), role.empty() ? 0 : streams, role == "first");
        }
        if (peer == "bare") {
            fmt::print("Mpps {}\n", bare_rate(plane));
            return;
        }
        add_callbacks(plane);
        if (peer.empty()) {
            plane.set_circuits(1, circuit_plans(config, 1));
            measure(plane, config);
        } else {
            const PeerRun its = run_rte_sched(plane, config.circuits, backlog.value_or(0));
            fmt::print("waiting {}\nbacklogged {}\nMpps {}\n", its.waiting, its.busy_pipes,
                       its.mpps);
        }
    }

    void measure(Dataplane& plane, const Config& config) const {
        // A whole number of times through the file.
        constexpr std::uint64_t counted_packets = 1 << 16;
        if (simulated_start) {
            pool_store::use_ring();  // as a worker's thread does
            if (is_shaped) {
                fill_circuits(plane, backlog.value_or(0));
            }
            step_through(plane, counted_packets);
        } else {
            plane.start();
            std::this_thread::sleep_for(200ms);
        }
        Sums before = sums_of(plane, config);
        if (simulated_start) {
            CALLGRIND_START_INSTRUMENTATION;
            step_through(plane, counted_packets);
            CALLGRIND_STOP_INSTRUMENTATION;
        } else {
            std::this_thread::sleep_for(500ms);
        }
        Sums rise = sums_of(plane, config);
        for (auto& [name, sum] : rise) {
            sum -= before[name];
        }
        plane.stop();
        print_sums(rise);
        print_sums(backlog_of(plane));
        if (plane.status(1).waiting() < backlog.value_or(0) * 9 / 10) {
            throw Failure("the backlog was not held");
        }
    }
};

}  // namespace
}  // namespace hoplax::bench

int main(int argc, char** argv) {
    using namespace hoplax;
    bench::Loop loop;
    Command command("hoplax-loop", "One measurement for hoplax-bench.");
    command.add({"CONFIG", "", "A router's, whose first port loops a file", true}, loop.path);
    command.add({"--peer", "bare|rte_sched", "Measure this in place of the worker"}, loop.peer);
    command.add({"--backlog", "N", "The packets to hold waiting at the second port"}, loop.backlog,
                parse_integer, 0, 1'000'000);
    command.flag("--overload", loop.overload, "Let out only half of what comes");
    command.flag("--shaped", loop.is_shaped,
                 "Leave the backlog to the circuits' rates, on the simulated clock");
    command.add({"--renew", "all|some", "Add the time to the deadlines, which so many have"},
                loop.renew);
    command.add({"--routes", "N", "Further /24 routes"}, loop.routes.ipv4, parse_integer, 0,
                1'000'000);
    command.add({"--ipv6-routes", "N", "Further /48 routes"}, loop.routes.ipv6, parse_integer, 0,
                500'000);
    command.flag("--flows", loop.has_flows, "Give plain packets a million sources");
    command.add({"--streams", "N", "Spread the packets over so many source ports"}, loop.streams,
                parse_integer, 8, StreamTable::capacity);
    command.add({"--calls", "N", "The frames in the file, which are to be RTP"}, loop.calls,
                parse_integer, 1, 1'000'000);
    command.add({"--role", "first|later", "Admit those, as such a router on their path"},
                loop.role);
    command.add({"--simulate-from", "SECONDS",
                 "For callgrind: step the worker on a simulated clock, from this time since 1970"},
                loop.simulated_start, parse_integer, 0, 1LL << 32);
    command.action([&] { loop.run(); });
    return command.run(argc, argv);
}
