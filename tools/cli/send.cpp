#include <fmt/format.h>

#include <filesystem>

#include "os/interrupt.hpp"
#include "os/log.hpp"
#include "tools/cli/commands.hpp"
#include "tools/cli/send_options.hpp"
#include "tools/cli/send_result.hpp"
#include "tools/traffic/path_watch.hpp"
#include "tools/traffic/reservations.hpp"
#include "tools/traffic/returns.hpp"
#include "tools/traffic/senders_record.hpp"
#include "tools/traffic/way_out.hpp"

namespace hoplax::cli {
namespace {

using namespace std::chrono_literals;

bool sends_forward(const SendOptions& options) {
    return !options.reverse || options.both;
}

std::filesystem::path full_path(const std::string& path) {
    return std::filesystem::weakly_canonical(std::filesystem::absolute(path));
}

void check_directions(const SendOptions& options) {
    const bool comes_back = options.round_trip || options.reverse || options.both;
    if (comes_back && options.to.address.is_multicast()) {
        throw InputError("a group sends nothing back");
    }
    if (!comes_back && !options.log.empty()) {
        throw InputError(
            "--log goes with --round-trip, --reverse or --both; --record keeps what was sent");
    }
    if (!sends_forward(options) && (options.round_trip || !options.record.empty())) {
        throw InputError(
            "with --reverse nothing is sent from here, to time or to record; use --both");
    }
    if ((options.reverse || options.both) && (options.plan.start || options.reserve.is_wanted)) {
        throw InputError("{} does not go with --reverse or --both",
                         options.plan.start ? "--start-at" : "--reserve");
    }
    if (!options.nic_timestamps.empty() && options.record.empty()) {
        throw InputError("--nic-timestamps needs --record FILE to keep them in");
    }
    if (!options.log.empty() &&
        (options.log == "-" ||
         (!options.record.empty() && full_path(options.log) == full_path(options.record)))) {
        throw InputError("--log needs a file of its own");
    }
}

void choose_marking(SendOptions& options) {
    options.reserve.apply_to(options);
    options.choose_marking();
    Marking& marking = options.marking;
    if (marking.with_option && sends_forward(options) && !may_send_option()) {
        throw Failure(
            "sending the option takes CAP_NET_RAW: use sudo, or run `sudo setcap cap_net_raw+ep "
            "{}`; or "
            "send with --no-option, and let a [[mark]] rule at the first router add it",
            std::filesystem::read_symlink("/proc/self/exe").string());
    }
}

/// One flow, before it has a direction.
struct Planned {
    std::string name;
    Traffic traffic;
    Traffic::Instance instance;
};

std::vector<Planned> plan_flows(const SendOptions& options) {
    std::vector<Planned> planned;
    for (const auto& [name, traffic] : options.kinds(Receiver::default_max_flows)) {
        for (std::size_t i = 0; i < options.flows; ++i) {
            planned.push_back({options.flows == 1 ? name : member_name(name, i),
                               traffic,
                               {options.seed, i, options.flows}});
        }
    }
    return planned;
}

std::deque<OutFlow> make_flows(const SendOptions& options, const std::vector<Planned>& planned,
                               std::uint64_t& removed) {
    const bool ends = (options.plan.duration || options.traffic.rounds) && !options.reserve.least;
    std::deque<OutFlow> flows;
    for (const auto& [name, traffic, instance] : planned) {
        OutFlow& flow = flows.emplace_back(name, options.to, options.marking,
                                           traffic.start(instance, &removed), options.outgoing);
        flow.due = ends ? count_due(traffic.start(instance), options.plan,
                                    most_packets_to_count / planned.size())
                        : 0;
    }
    return flows;
}

/// A flow that is squeezed slows down.
std::unique_ptr<Reservations> reserve_for(const SendOptions& options,
                                          const std::vector<Planned>& planned,
                                          std::deque<OutFlow>& flows) {
    std::vector<streams::Request> requests;
    streams::Spec spec;
    for (const Planned& one : planned) {
        if (one.instance.index == 0) {
            spec = options.reserve.spec_for(one.traffic, options.to.family(), options.marking);
        }
        OutFlow& flow = flows[requests.size()];
        if (const std::size_t option = option_growth(options.to.family());
            spec.packet_size + option > flow.mtu) {
            throw InputError(
                "packets of {} bytes leave no room for the option's {} in the MTU of {}",
                spec.packet_size, option, flow.mtu);
        }
        // Longer datagrams leave as fragments.
        spec.max_packet_size = std::min<std::size_t>(spec.max_packet_size, flow.mtu);
        flow.follow_pace();
        requests.push_back(
            stream_request(flow.socket.get(), options.to, options.outgoing.interface, spec));
    }
    return std::make_unique<Reservations>(options.reserve.socket, requests,
                                          [&flows, requests](std::size_t i, Rate granted) {
                                              flows[i].pace = requests[i].spec.pace_at(granted);
                                          });
}

ReverseOrder make_order(const SendOptions& options, const std::vector<Planned>& planned) {
    ReverseOrder order{
        .dscp = options.outgoing.dscp, .marking = options.marking, .warm_up = options.plan.warm_up};
    for (const auto& [name, traffic, instance] : planned) {
        order.add(extended_name(name, " back"), traffic.start(instance),
                  options.plan.duration.value_or(Duration::max()));
    }
    return order;
}

SendResult send_forward(const SendOptions& options, const std::vector<Planned>& planned,
                        PathWatch* path, Returns& returns) {
    SendResult result;
    std::deque<OutFlow> flows = make_flows(options, planned, result.removed);
    std::vector<SentFlow*> all;
    std::ranges::transform(flows, std::back_inserter(all), [](OutFlow& flow) { return &flow; });
    const auto reservations =
        options.reserve.is_wanted ? reserve_for(options, planned, flows) : nullptr;
    const auto record =
        options.record.empty() ? nullptr : std::make_unique<SendersRecord>(options.record, flows);
    if (!options.nic_timestamps.empty()) {
        record->ask_for_departures(options.nic_timestamps);
    }
    interrupt::catch_signals();
    std::deque<Peer> peers;
    Peer& peer = peers.emplace_back(all, !options.no_probes, options.outgoing);
    if (options.round_trip) {
        peer.time_round_trips(returns.sink);
    }
    if (!peer.greet(1s)) {
        log::warning("no `hoplax recv` answers at {}; sending all the same", options.to.text());
    }
    if (options.marking.follows_path && options.to.address.is_multicast() &&
        peer.members().members().empty()) {
        const Hops by_ping(PathWatch(options.to.address).routers());
        std::ranges::for_each(flows, [&](OutFlow& flow) { flow.marking.hops = by_ping; });
    }
    peer.warn_of_clocks();
    if (options.both) {
        returns.reverse.emplace(options.to, options.outgoing, make_order(options, planned),
                                returns.sink);
    }
    WayOut way(flows, peer, options.outgoing, options.reserve.is_wanted);
    SendPlan plan = options.plan;
    plan.chore = [&] {
        way.attend();
        if (path != nullptr) {
            std::ranges::for_each(flows, [path](OutFlow& flow) { path->pay(flow.marking); });
        }
        returns.attend();
        if (record) {
            record->attend();
        }
    };
    result.totals = send_flows(flows, peers, plan);
    if (record) {
        record->finish(result.totals.lateness_summary());
    }
    returns.await_reverse(plan.chore);  // first, since the far end needs answers to finish
    result.confirmed = peer.finish(3s, result.totals.lateness_summary());
    plan.chore();
    result.clock = peer.clock();
    result.receivers = peer.members().members();
    for (const OutFlow& flow : flows) {
        result.measured += flow.sent;
    }
    result.streams = reservations ? reservations->json() : Json();
    result.flows = flows.size();
    result.marking = flows.front().marking;
    return result;
}

void send(SendOptions& options) {
    check_directions(options);
    options.choose_traffic();
    choose_marking(options);
    // A group's receivers tell the count by themselves.
    const std::unique_ptr<PathWatch> path = PathWatch::fit(options.marking, options.to.address, -1);
    if (path && sends_forward(options) && !options.no_probes) {
        path->keep_timing();
    }
    const std::vector<Planned> planned = plan_flows(options);
    Returns returns(options.log);
    if (sends_forward(options)) {
        const SendResult result = send_forward(options, planned, path.get(), returns);
        print(result, returns.summary(), options.json);
    } else {
        ReverseOrder order = make_order(options, planned);
        interrupt::catch_signals();
        returns.reverse.emplace(options.to, options.outgoing, std::move(order), returns.sink);
        returns.await_reverse([&] { returns.attend(); });
        print_returns(returns.summary(), options.json);
    }
}

}  // namespace

void add_send(Command& hoplax) {
    Command command =
        hoplax.subcommand("send", "Replay a trace, or a model's traffic, with deadlines");
    auto& options = command.state<SendOptions>();
    add_send_options(command, options);
    command.action([&options] { send(options); });
}

}  // namespace hoplax::cli
