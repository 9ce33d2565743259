#include "tools/testbed/testbed_run.hpp"

#include <list>
#include <set>
#include <utility>

#include "control/config/checks.hpp"
#include "ipopt/short_ntp.hpp"
#include "os/interrupt.hpp"
#include "os/log.hpp"
#include "text/progress.hpp"
#include "text/toml.hpp"
#include "tools/testbed/remote.hpp"
#include "tools/testbed/sender_scripts.hpp"

namespace hoplax {
namespace {

using namespace std::chrono_literals;

class TestbedRun {
public:
    TestbedRun(const Scenario& scenario, const TestbedPlan& plan, std::string log_stem)
        : scenario_(scenario), plan_(plan), log_stem_(std::move(log_stem)) {}

    /// Returns the logs.
    std::vector<std::string> run(const std::string& name, Notes& notes) {
        try {
            check_clocks(notes);
            set_routers();
            start_receivers();
            send(name, notes);
        } catch (const std::exception&) {
            for (const std::string& path : clean_up()) {
                log::info("kept {}", path);
            }
            throw;
        }
        return clean_up();
    }

private:
    const TestbedPlan::Host& host_at(std::size_t node) const {
        return plan_.host_at(scenario_, node);
    }

    /// ssh bounds a clock only coarsely. The senders' probes then measure the hosts' clocks
    /// closely.
    void check_clocks(Notes& notes) {
        std::vector<const TestbedPlan::Machine*> machines;
        std::ranges::transform(plan_.hosts, std::back_inserter(machines),
                               [](const auto& one) { return &one.second; });
        std::ranges::transform(plan_.routers, std::back_inserter(machines),
                               [](const auto& one) { return &one.second; });
        for (const TestbedPlan::Machine* machine : machines) {
            const WallTime before = wall_now();
            const std::string said = Remote(plan_, *machine, "date +%s.%N\n").finish(30s);
            const WallTime after = wall_now();
            const auto seconds = to_number(said.substr(0, said.find('\n')));
            if (!seconds || std::abs(*seconds) > 4e9) {
                throw Failure("{} gave no time, but \"{}\"; its shell must print nothing by itself",
                              machine->login, said);
            }
            slowest_login_ = std::max(slowest_login_, after - before);
            const WallTime theirs(from_seconds(*seconds));
            const Duration off = theirs - std::clamp(theirs, before, after);
            if (std::chrono::abs(off) > 1s) {
                throw Failure(
                    "the clock of {} is {:+.1f} s from this one; synchronise them with chrony or "
                    "PTP",
                    machine->login, in_seconds(off));
            }
            if (off != 0s) {
                notes.push_back(fmt::format("the clock of {} is at least {:+.0f} ms from this one",
                                            machine->login, in_milliseconds(off)));
            }
        }
    }

    void command_router(const TestbedPlan::Router& router, Process::Words arguments) const {
        RemoteScript script(router);
        arguments.insert(arguments.end(), {"--socket", router.socket});
        script.add(arguments);
        Remote remote(plan_, router, script.text());
        // Not cut short by Ctrl-C, since cleaning up goes through here.
        if (remote.wait(30s) != 0) {
            throw Failure("{} failed: {}", router.login, remote.complaints());
        }
    }

    void set_routers() {
        for (const Scenario::Link& link : scenario_.links) {
            const auto router = plan_.routers.find(scenario_.nodes[link.from]);
            if (router == plan_.routers.end() ||
                !router->second.ports.contains(scenario_.nodes[link.to])) {
                continue;
            }
            Process::Words arguments{"set", router->second.ports.at(scenario_.nodes[link.to])};
            std::ranges::copy_if(toml_lines(queue_keys().write(link.queue)),
                                 std::back_inserter(arguments), [&](const std::string& line) {
                                     return !line.starts_with("catch_up") &&
                                            (link.queue.rate || !line.starts_with("rate"));
                                 });
            changed_.insert(&router->second);
            command_router(router->second, arguments);
            interrupt::throw_if_requested();
        }
    }

    void start_receivers() {
        for (const Scenario::Flow& flow : scenario_.flows) {
            const std::size_t node = flow.paths.front().back();
            if (receivers_.contains(node)) {
                continue;
            }
            RemoteScript script(host_at(node));
            script.add({"recv", "--port", std::to_string(host_at(node).receiver.port), "--log", "-",
                        "--interval", "24h", "--duration", duration_text(scenario_.duration + 1h)});
            Remote& receiver =
                receivers_.try_emplace(node, plan_, host_at(node), script.text()).first->second;
            for (int tries = 0; receiver.output().empty(); ++tries) {
                interrupt::throw_if_requested();
                if (receiver.wait(20ms) || tries > 1500) {
                    throw Failure("{} cannot receive: {}", host_at(node).login,
                                  receiver.complaints());
                }
            }
        }
    }

    void start_senders(const ScriptsByNode& scripts) {
        for (const auto& [node, script] : scripts) {
            senders_.emplace_back(plan_, host_at(node), script.text());
        }
    }

    void send(const std::string& name, Notes& notes) {
        double packets = 0;
        Duration for_links{};
        for (const Scenario::Flow& flow : scenario_.flows) {
            if (host_at(flow.source()).uses_load()) {
                for_links = 10s;
                continue;
            }
            packets += static_cast<double>(flow.count) * flow.traffic.packets_per_second() *
                       in_seconds(scenario_.duration);
        }
        // Time to log in, to bring the traces, and for the senders to find the path's length.
        const WallTime start =
            wall_now() + 5s + for_links + 3 * slowest_login_ + from_seconds(packets / 1e5);
        start_senders(load_scripts(scenario_, plan_, start));
        start_senders(send_scripts(scenario_, plan_, start));
        Progress progress(name);
        std::optional<WallTime> ended;
        while (!ended || wall_now() < *ended + 1s) {
            interrupt::wait({}, 200ms);
            interrupt::throw_if_requested();
            std::ranges::for_each(senders_, &Remote::check);
            for (auto& [node, receiver] : receivers_) {
                if (receiver.wait()) {
                    throw Failure("{} stopped receiving: {}", host_at(node).login,
                                  receiver.complaints());
                }
            }
            if (!ended && std::ranges::all_of(
                              senders_, [](Remote& sender) { return sender.wait().has_value(); })) {
                ended = wall_now();
            }
            progress.show(fmt::format("{:.0f} of {:.0f} s",
                                      std::max(in_seconds(wall_now() - start), 0.0),
                                      in_seconds(scenario_.duration)));
        }
        for (const Remote& sender : senders_) {
            const auto lines = split_list(sender.complaints(), '\n');
            std::ranges::copy_if(lines, std::back_inserter(notes), [](const std::string& line) {
                return line.find("warning:") != std::string::npos;
            });
        }
    }

    std::vector<std::string> clean_up() {
        senders_.clear();
        std::vector<std::string> logs;
        for (auto& [node, receiver] : receivers_) {
            receiver.stop();
            if (const std::string text = receiver.output(); !text.empty()) {
                logs.push_back(
                    fmt::format("{}-{}.log", log_stem_, file_name_part(scenario_.nodes[node])));
                move_aside(logs.back());
                write_file(logs.back(), text);
            }
        }
        for (const TestbedPlan::Router* router : changed_) {
            try {
                command_router(*router, {"reload"});
            } catch (const Failure& error) {
                log::warning("a router may still have the scenario's settings: {}", error.what());
            }
        }
        interrupt::wait({}, 500ms);  // for the receivers to let go of their ports
        return logs;
    }

    const Scenario& scenario_;
    const TestbedPlan& plan_;
    std::string log_stem_;
    Duration slowest_login_{};
    std::set<const TestbedPlan::Router*> changed_;
    std::map<std::size_t, Remote> receivers_;
    std::list<Remote> senders_;
};

}  // namespace

RunSummary run_on_testbed(const std::string& name, const Scenario& scenario,
                          const TestbedPlan& plan, const std::string& log_stem) {
    Recorder recorder;
    for (const Scenario::Member& member : scenario.members()) {
        recorder.flow(member.name);  // the report keeps the scenario's order
    }
    log::info("{}: setting up the testbed", name);
    Notes notes;
    std::uint64_t overflows = 0;
    for (const std::string& path : TestbedRun(scenario, plan, log_stem).run(name, notes)) {
        read_log(path, recorder, notes);
        overflows += std::exchange(recorder.socket_overflows, 0);
    }
    recorder.socket_overflows = overflows;
    // The scenario knows each flow's count even where the word of it was lost.
    for (const Scenario::Member& member : scenario.members()) {
        const Source source = member.flow->traffic.start(member.instance);
        std::uint64_t sent = 0;
        for (auto packet = source(); packet->time < scenario.duration; packet = source()) {
            sent += packet->time >= scenario.warmup ? 1 : 0;
        }
        recorder.sent(member.name, sent);
        recorder.flow(member.name).codec = member.flow->codec;
    }
    RunSummary run = summarise_experiment(name, std::move(recorder));
    run.notes.insert(run.notes.end(), notes.begin(), notes.end());
    run.links = scenario.link_figures();
    for (LinkFigures& link : run.links) {
        link.counted_by = LinkFigures::Counter::nobody;
    }
    run.places = scenario.places;
    return run;
}

}  // namespace hoplax
