#include "control/api/client.hpp"
#include "dataplane/sched/policy/list.hpp"
#include "os/interrupt.hpp"
#include "os/log.hpp"
#include "text/json.hpp"
#include "tools/cli/load_plan.hpp"
#include "tools/cli/load_result.hpp"
#include "tools/load/trial.hpp"
#include "tools/report/repeats.hpp"
#include "tools/sim/simulator.hpp"
#include "tools/traffic/path_watch.hpp"

namespace hoplax::cli {
namespace {

using namespace std::chrono_literals;
using loadgen::Mix;
using loadgen::Trial;

/// Sets the policy of a router's port, and in the end puts the former one back.
class PolicySwitch {
public:
    PolicySwitch(std::string socket, std::string port)
        : socket_(std::move(socket)), port_(std::move(port)) {
        const Json queues = Client(socket_).show("queues")["queues"];
        Node::Keys names;
        for (const Json& queue : queues) {
            if (names.emplace_back(queue["port"].get_ref<const std::string&>()) == port_) {
                former_ = queue["policy"];
                return;
            }
        }
        throw InputError("--router-port: there is no port \"{}\" with a queue; {}", port_,
                         suggestion(port_, names));
    }
    PolicySwitch(const PolicySwitch&) = delete;
    PolicySwitch& operator=(const PolicySwitch&) = delete;

    ~PolicySwitch() {
        try {
            set(former_);
        } catch (const std::exception& error) {
            log::warning("port {} may not have its own policy back: {}", port_, error.what());
        }
    }

    void set(const std::string& policy) const {
        Client(socket_).ask(
            {{"command", "set"}, {"port", port_}, {"settings", Json::array({"policy=" + policy})}});
    }

private:
    std::string socket_;
    std::string port_;
    std::string former_;
};

/// With a receiver here, this also has the path's routers find their neighbours.
/// A path is timed only now, since the load to come would be in the figure.
void discover_paths(loadgen::Rig& rig, Mix& mix) {
    std::map<IpAddress, PathWatch> paths;
    const auto path_to = [&](const IpAddress& host) -> PathWatch& {
        rig.as_sender([&] { paths.try_emplace(host, host); });
        return paths.at(host);
    };
    std::map<Endpoint, int> routers;
    for (loadgen::FlowGroup& group : mix.groups) {
        if (rig.receiver() != nullptr && !routers.contains(group.to)) {
            routers[group.to] = rig.routers_to(group.to);
        } else if (group.marking.follows_path && !routers.contains(group.to)) {
            routers[group.to] = path_to(group.to.address).routers();
        }
        if (group.marking.follows_path) {
            group.marking.hops = Hops(routers[group.to]);
        }
        if (group.marking.must_time_path()) {
            path_to(group.to.address).pay(group.marking, group.path_delay_scale);
        }
    }
}

Trial simulate_trial(const std::string& name, Scenario scenario, const std::string& policy,
                     const Percentiles& chosen) {
    for (Scenario::Link& link : scenario.links) {
        if (!policy.empty()) {
            link.queue.policy = sched::Policy(parse_choice(policy, sched::Policies::names));
        }
    }
    scenario.transfers.clear();
    check_size(scenario);
    RunSummary simulated = simulate(name, scenario);
    simulated.links.clear();  // the measurement beside it has none
    return {name, std::nullopt, pool_repeats({&simulated, 1}, chosen)};
}

void send_all(const LoadOptions& options, LoadPlan& plan, loadgen::TrialPlan trial_plan,
              LoadResult& result) {
    std::optional<PolicySwitch> router;
    if (!options.policies.empty()) {
        router.emplace(options.socket, options.router_port);
    }
    loadgen::Rig rig(plan.rig);
    discover_paths(rig, plan.mix);
    const auto run = [&](const std::string& name, const RunSetup& setup,
                         const loadgen::RunTrial& trial) {
        if (options.search) {
            const auto& found = result.capacities.emplace_back(loadgen::search(
                name, plan.mix, {*options.search, options.rate.has_value()}, trial));
            result.trials.push_back(found.shown);
        } else {
            result.trials.push_back(trial(plan.mix));
        }
        if (auto& received = result.trials.back().received) {
            received->setup = setup;
        }
    };
    for (const std::string& policy : router ? options.policies : std::vector<std::string>(1)) {
        const RunSetup setup{.policy = policy};
        trial_plan.name = router ? policy : plan.title;
        if (router && !interrupt::requested()) {
            router->set(policy);
        }
        if (!interrupt::requested()) {
            run(trial_plan.name, setup,
                [&](const Mix& mix) { return send_trial(rig, mix, trial_plan); });
        }
        if (const std::string name = "sim " + trial_plan.name;
            options.compare && !interrupt::requested()) {
            run(name, setup.predicted(), [&](const Mix& mix) {
                return simulate_trial(name, scenario_with(*plan.scenario, mix), policy,
                                      options.output.percentiles);
            });
        }
    }
}

void run_load(LoadOptions& options) {
    LoadPlan plan(options);
    interrupt::catch_signals();
    std::optional<LogWriter> log;
    if (!options.log.empty()) {
        options.output.guard.make_way_for(options.log);
        log.emplace(options.log);
    }
    const loadgen::TrialPlan trial{
        plan.title,
        options.output.percentiles,
        log ? &*log : nullptr,
        [&](std::string_view flow) { return LoadPlan::is_logged(options, flow); },
        options.plan.start,
        !options.no_probes};
    LoadResult result;
    if (options.device) {
        send_all(options, plan, trial, result);
    } else {
        loadgen::Rig rig(plan.rig);
        result.trials.push_back(receive_trial(rig, options.plan.duration.value_or(1h), trial));
    }
    if (log) {
        log->flush();
    }
    result.print(options.output, plan.title);
    for (const Trial& one : result.trials) {
        if (one.sent && one.sent->packets == 0 && one.sent->gave_up) {
            throw Failure("{} took no packet", options.device->text);
        }
    }
}

}  // namespace
}  // namespace hoplax::cli

int main(int argc, char** argv) {
    using namespace hoplax;
    Command command("hoplax-load",
                    "Replay traces at line rate on a DPDK device, and measure every packet.");
    auto& options = command.state<cli::LoadOptions>();
    add_load_options(command, options, [&options] { cli::run_load(options); });
    return command.run(argc, argv);
}
