#include "tools/lab/lab.hpp"

#include <numeric>

#include "os/interrupt.hpp"
#include "os/log.hpp"
#include "text/progress.hpp"
#include "text/table.hpp"
#include "tools/lab/callers.hpp"
#include "tools/lab/receivers.hpp"
#include "tools/lab/task.hpp"
#include "tools/lab/tcp_load.hpp"
#include "tools/source/jitter.hpp"
#include "tools/traffic/sender.hpp"

namespace hoplax {
namespace {

using namespace std::chrono_literals;

/// The senders of all hosts. One thread paces them all.
struct Senders {
    Senders(const Scenario& scenario, const LabNetwork& network, LabCallers& callers) {
        std::map<const Scenario::Flow*, std::vector<SentFlow*>> of_flow;
        for (const Scenario::Member& member : callers.members()) {
            const Scenario::Flow& flow = *member.flow;
            network.hosts().at(flow.source()).inside([&] {
                of_flow[&flow].push_back(&flows.emplace_back(
                    member.name, network.destination_of(flow), network.marking_of(flow),
                    flow.traffic.start(member.instance), SocketSettings{.dscp = flow.dscp}));
            });
            flows.back().clock_error = scenario.clocks[flow.source()];
            callers.take_over(member, flows.back());
            if (flow.since) {
                flows.back().marking.with_option = false;
                flows.back().marking.follows_path = false;
                flows.back().is_rtp = flow.since == Since::rtp;
            }
            if (flow.jitter > 0s) {
                flows.back().hold_up(Jitter(flow.jitter, scenario.seed, flows.size() - 1));
            }
        }
        for (const auto& [flow, members] : of_flow) {
            Peer& peer = network.hosts().at(flow->source()).inside([&, &all = members]() -> Peer& {
                return peers.emplace_back(all, false);
            });
            // This also has every router on the path find its next hop.
            if (!peer.greet(30s) || (flow->is_to_group && !peer.gather(flow->paths.size(), 30s))) {
                interrupt::throw_if_requested();
                throw Failure("the packets of flow {} do not get through the lab", flow->name);
            }
        }
    }

    std::deque<OutFlow> flows;
    std::deque<Peer> peers;
};

std::vector<std::string> names_at_receivers(const Scenario& scenario,
                                            const Scenario::Member& member) {
    std::vector<std::string> names;
    for (const Scenario::Path& path : member.flow->paths) {
        names.push_back(extended_name(member.name, scenario.suffix_for(*member.flow, path)));
    }
    return names;
}

TcpLoad open_transfers(const Scenario& scenario, const LabNetwork& network) {
    TcpLoad tcp;
    for (const auto& [path, count, congestion] : scenario.transfers) {
        for (std::size_t made = 0; made < count; ++made) {
            tcp.connect(network.hosts().at(path.front()), network.hosts().at(path.back()),
                        LabNetwork::host_address(path.back()), congestion);
        }
    }
    return tcp;
}

/// The `rates` are those of their connections.
void note_transfers(const Scenario& scenario, std::span<const double> rates, Notes& notes) {
    for (const auto& [path, count, congestion] : scenario.transfers) {
        const std::span own = rates.first(count);
        notes.push_back(fmt::format("TCP from {} to {} carried {} of payload",
                                    scenario.nodes[path.front()], scenario.nodes[path.back()],
                                    bit_rate(std::accumulate(own.begin(), own.end(), 0.0))));
        rates = rates.subspan(count);
    }
}

SendTotals send_with_progress(const std::string& name, const Scenario& scenario, Senders& senders,
                              LabNetwork& network, WallTime start) {
    const SendPlan plan{scenario.duration, scenario.warmup, 0s, start};
    Task<SendTotals> sending([&](const std::stop_token& stop) {
        return send_flows(senders.flows, senders.peers, plan, stop);
    });
    Progress progress(name);
    const auto wait_until = [&](WallTime end) {
        while (wall_now() < end &&
               !sending.ends_within(std::min<Duration>(250ms, end - wall_now()))) {
            progress.show(fmt::format("{:.0f} of {:.0f} s", in_seconds(wall_now() - start),
                                      in_seconds(scenario.duration)));
        }
    };
    wait_until(start + scenario.warmup);
    interrupt::throw_if_requested();
    network.start_counting_links();
    wait_until(WallTime::max());
    interrupt::throw_if_requested();
    return sending.finish();
}

/// What the senders know, and would else tell the receivers at their end.
void log_ends(const Scenario& scenario, const LabCallers& callers, const Senders& senders,
              const SendTotals& totals, LogSink& sink) {
    for (auto flow = senders.flows.begin(); const Scenario::Member& member : callers.members()) {
        for (const std::string& its : names_at_receivers(scenario, member)) {
            sink.sent(its, flow->sent);
            if (scenario.uses_budgets()) {
                sink.clock(its, {wall_now()});  // both ends measure by this machine's
            }
            sink.fact(its, totals.lateness_summary());
            if (!member.flow->codec.empty()) {
                sink.fact(its, flow_fact::Codec{member.flow->codec});
            }
        }
        ++flow;
    }
}

}  // namespace

RunSummary run_in_lab(const std::string& name, const Scenario& scenario, const std::string& log,
                      const LabGuest& guest) {
    LabCallers callers(scenario);
    Recorder recorder;
    for (const Scenario::Member& member : callers.members()) {
        for (const std::string& its : names_at_receivers(scenario, member)) {
            recorder.flow(its);  // the report keeps the scenario's order
        }
    }
    std::optional<LogWriter> writer;
    LogSplitter sink;
    sink.sinks = {&recorder};
    if (!log.empty()) {
        move_aside(log);
        sink.sinks.push_back(&writer.emplace(log));
    }

    log::info("{}: starting {} routers", name, scenario.nodes.size());
    LabNetwork network(scenario);
    LabReceivers receivers(scenario, network, sink);
    Task<std::uint64_t> receiving([&](const std::stop_token& stop) { return receivers.run(stop); });
    Senders senders(scenario, network, callers);
    TcpLoad tcp = open_transfers(scenario, network);
    Task<std::vector<double>> transferring(
        [&](const std::stop_token& stop) { return tcp.run(scenario.warmup, stop); });
    Task<void> visiting([&](const std::stop_token& stop) {
        if (guest) {
            guest(network, stop);
        }
    });
    const WallTime start = wall_now() + 5ms;
    Task<std::vector<CallCounts>> calling(
        [&](const std::stop_token& stop) { return callers.run(network, start, stop); });
    const SendTotals totals = send_with_progress(name, scenario, senders, network, start);
    std::vector<CallCounts> calls = calling.finish();
    const std::vector<double> transferred = transferring.finish();
    network.let_drain();
    visiting.finish();
    sink.overflows(receiving.finish());
    log_ends(scenario, callers, senders, totals, sink);
    if (writer) {
        writer->flush();
    }

    RunSummary run = summarise_experiment(name, std::move(recorder));
    run.calls = std::move(calls);
    run.links = network.links();
    run.places = scenario.places;
    note_transfers(scenario, transferred, run.notes);
    std::ranges::copy(network.drops(), std::back_inserter(run.notes));
    if (totals.fell_behind()) {
        run.notes.emplace_back(
            "the sender could not keep to its schedule; the machine is too busy for this scenario");
    }
    return run;
}

}  // namespace hoplax
