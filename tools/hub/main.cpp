// `./run demo --hub`: the same traffic through a plain Linux hub, one with HTB, and hoplaxd.

#include "control/kernel/sysctl.hpp"
#include "os/interrupt.hpp"
#include "os/log.hpp"
#include "text/command_line.hpp"
#include "tools/hub/shapers.hpp"
#include "tools/hub/trial.hpp"
#include "tools/lab/ip_commands.hpp"
#include "tools/lab/router_process.hpp"

namespace hoplax::hub {
namespace {

using namespace std::chrono_literals;

/// Each trial has its own, so that TCP remembers nothing of the one before.
struct Sites {
    Sites() {
        for (const NetNamespace* place : {&head_office, &hub, &carrier}) {
            place->inside([] { kernel::write_sysctl("ipv6/conf/default/disable_ipv6", 1); });
        }
        for (const int side : {1, 2}) {
            const NetNamespace& place = side == 1 ? head_office : carrier;
            join(place, "eth0", hub, fmt::format("eth{}", side));
            run_ip(place, fmt::format("address add 10.0.{0}.2/24 dev eth0\n"
                                      "route add default via 10.0.{0}.1",
                                      side));
        }
    }

    NetNamespace head_office;
    NetNamespace hub;
    NetNamespace carrier;
};

Trial through_linux(const std::string& name, const std::string& tc_commands,
                    const TrialPlan& plan) {
    const Sites sites;
    sites.hub.inside([] { kernel::require_sysctl("ipv4/ip_forward", 1); });
    run_ip(sites.hub, linux_routes("eth1", "eth2"));
    run_tc(sites.hub, tc_commands);
    return run_trial(name, sites.head_office, Branches(sites.carrier), plan);
}

/// Linux's shapers go ahead of every process. A router that has no core of its own needs the same,
/// or its lines idle while other work runs.
Process::Words ahead_of_other_processes() {
    if (Process({"chrt", "--fifo", "1", "true"}).wait(10s) != 0) {
        log::info("hoplaxd may not have real-time priority here, so other work can hold it up");
        return {};
    }
    return {"chrt", "--fifo", "1"};
}

Trial through_hoplax(const TrialPlan& plan) {
    const Sites sites;
    RouterProcess::clear_up_after_killed_runs();
    RouterProcess router(
        sites.hub,
        "[[port]]\nname = \"office\"\ndevice = \"af_packet:eth1\"\naddresses = \"10.0.1.1/24\"\n"
        "[[port]]\nname = \"uplink\"\ndevice = \"af_packet:eth2\"\naddresses = \"10.0.2.1/24\"\n" +
            circuit_tables("office", "uplink"),
        ahead_of_other_processes());
    router.wait_until_ready(2);
    return run_trial("hoplax", sites.head_office, Branches(sites.carrier), plan);
}

struct Totals {
    explicit Totals(const Trial& trial) {
        for (const BranchResult& branch : trial.branches) {
            sent += branch.call.sent;
            missed += branch.missed();
            megabits += branch.downloads() / 1e6;
        }
    }

    std::uint64_t sent = 0;
    std::uint64_t missed = 0;
    double megabits = 0;
};

void demo(const TrialPlan& plan) {
    interrupt::catch_signals();
    log::info("three branches, each with a call and two downloads, for {} under each hub",
              duration_text(plan.warmup + plan.duration));
    const std::array trials{through_linux("FIFO", "", plan),
                            through_linux("HTB", htb_commands("eth2"), plan), through_hoplax(plan)};
    const Totals fifo(trials[0]);
    const Totals htb(trials[1]);
    const Totals ours(trials[2]);
    fmt::print(
        "{}\nOf {} call packets, {} missed {} with hoplax, {} with HTB and {} with a plain FIFO.\n"
        "The downloads got {:.2f} Mbit/s in all with hoplax, {:.2f} with HTB and {:.2f} with the "
        "FIFO.\n",
        table_of(trials), ours.sent, ours.missed, duration_text(calls_deadline), htb.missed,
        fifo.missed, ours.megabits, htb.megabits, fifo.megabits);
}

}  // namespace
}  // namespace hoplax::hub

int main(int argc, char** argv) {
    using namespace std::chrono_literals;
    hoplax::Command command("hub-demo",
                            "Compare FIFO, HTB and hoplax as the hub of three slow lines.");
    hoplax::hub::TrialPlan plan;
    command.add({"--duration", "TIME", "How long to measure each hub (default: 15s)"},
                plan.duration, hoplax::parse_duration, 1s, 10min);
    command.add({"--warmup", "TIME", "How long the traffic runs before that (default: 3s)"},
                plan.warmup, hoplax::parse_duration, 0s, 10s);
    command.action([&plan] { hoplax::hub::demo(plan); });
    return command.run(argc, argv);
}
