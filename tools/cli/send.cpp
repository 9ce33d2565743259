#include <fmt/format.h>

#include <filesystem>

#include "os/interrupt.hpp"
#include "os/log.hpp"
#include "tools/cli/commands.hpp"
#include "tools/cli/send_options.hpp"
#include "tools/cli/send_result.hpp"
#include "tools/traffic/path_length.hpp"
#include "tools/traffic/reservations.hpp"
#include "tools/traffic/returns.hpp"
#include "tools/traffic/senders_record.hpp"

namespace hoplax::cli {
namespace {

using namespace std::chrono_literals;

bool sends_forward(const SendCall& call) {
    return !call.reverse || call.both;
}

std::filesystem::path full_path(const std::string& path) {
    return std::filesystem::weakly_canonical(std::filesystem::absolute(path));
}

void check_directions(const SendCall& call) {
    const bool comes_back = call.round_trip || call.reverse || call.both;
    if (comes_back && call.to.address.is_multicast()) {
        throw InputError("a group sends nothing back");
    }
    if (!comes_back && !call.log.empty()) {
        throw InputError(
            "--log goes with --round-trip, --reverse or --both; --record keeps what was sent");
    }
    if (!sends_forward(call) && (call.round_trip || !call.record.empty())) {
        throw InputError(
            "with --reverse nothing is sent from here, to time or to record; use --both");
    }
    if ((call.reverse || call.both) && (call.plan.start || call.reserve.is_wanted)) {
        throw InputError("{} does not go with --reverse or --both",
                         call.plan.start ? "--start-at" : "--reserve");
    }
    if (!call.nic_timestamps.empty() && call.record.empty()) {
        throw InputError("--nic-timestamps needs --record FILE to keep them in");
    }
    if (!call.log.empty() && (call.log == "-" || (!call.record.empty() &&
                                                  full_path(call.log) == full_path(call.record)))) {
        throw InputError("--log needs a file of its own");
    }
}

void choose_marking(SendCall& call) {
    call.reserve.apply_to(call);
    call.choose_marking();
    Marking& marking = call.marking;
    if (marking.with_option && sends_forward(call) && !may_send_option()) {
        throw Failure(
            "sending the option takes CAP_NET_RAW: use sudo, or run `sudo setcap cap_net_raw+ep "
            "{}`; or "
            "send with --no-option, and let a [[mark]] rule at the first router add it",
            std::filesystem::read_symlink("/proc/self/exe").string());
    }
    if (marking.follows_path) {  // a group's receivers tell by themselves
        marking.hops = Hops(call.to.address.is_multicast() ? -1 : routers_to(call.to.address));
    }
}

/// One flow, before it has a direction.
struct Planned {
    std::string name;
    Traffic traffic;
    Traffic::Instance instance;
};

std::vector<Planned> plan_flows(const SendCall& call) {
    std::vector<Planned> planned;
    for (const auto& [name, traffic] : call.kinds(Receiver::default_max_flows)) {
        for (std::size_t i = 0; i < call.flows; ++i) {
            planned.push_back({call.flows == 1 ? name : member_name(name, i),
                               traffic,
                               {call.seed, i, call.flows}});
        }
    }
    return planned;
}

std::deque<OutFlow> make_flows(const SendCall& call, const std::vector<Planned>& planned,
                               std::uint64_t& removed) {
    const bool ends = (call.plan.duration || call.traffic.rounds) && !call.reserve.least;
    std::deque<OutFlow> flows;
    for (const auto& [name, traffic, instance] : planned) {
        OutFlow& flow = flows.emplace_back(name, call.to, call.marking,
                                           traffic.start(instance, &removed), call.way);
        flow.due = ends ? count_due(traffic.start(instance), call.plan,
                                    most_packets_to_count / planned.size())
                        : 0;
    }
    return flows;
}

/// A flow that is squeezed slows down.
std::unique_ptr<Reservations> reserve_for(const SendCall& call, const std::vector<Planned>& planned,
                                          std::deque<OutFlow>& flows) {
    std::vector<streams::Request> requests;
    streams::Spec spec;
    for (const Planned& one : planned) {
        if (one.instance.index == 0) {
            spec = call.reserve.spec_for(one.traffic, call.to.family(), call.marking);
        }
        OutFlow& flow = flows[requests.size()];
        if (const std::size_t option = option_growth(call.to.family());
            spec.packet_size + option > flow.mtu) {
            throw InputError(
                "packets of {} bytes leave no room for the option's {} in the MTU of {}",
                spec.packet_size, option, flow.mtu);
        }
        flow.follow_pace();
        requests.push_back(stream_request(flow.socket.get(), call.to, call.way.interface, spec));
    }
    return std::make_unique<Reservations>(call.reserve.socket, requests,
                                          [&flows, requests](std::size_t i, Rate granted) {
                                              flows[i].pace = requests[i].spec.pace_at(granted);
                                          });
}

ReverseOrder make_order(const SendCall& call, const std::vector<Planned>& planned) {
    ReverseOrder order{
        .dscp = call.way.dscp, .marking = call.marking, .warm_up = call.plan.warm_up};
    for (const auto& [name, traffic, instance] : planned) {
        order.add(extended_name(name, " back"), traffic.start(instance),
                  call.plan.duration.value_or(Duration::max()));
    }
    return order;
}

SendResult send_forward(const SendCall& call, const std::vector<Planned>& planned,
                        Returns& returns) {
    SendResult result;
    std::deque<OutFlow> flows = make_flows(call, planned, result.removed);
    std::vector<SentFlow*> all;
    std::ranges::transform(flows, std::back_inserter(all), [](OutFlow& flow) { return &flow; });
    const auto reservations = call.reserve.is_wanted ? reserve_for(call, planned, flows) : nullptr;
    const auto record =
        call.record.empty() ? nullptr : std::make_unique<SendersRecord>(call.record, flows);
    if (!call.nic_timestamps.empty()) {
        record->ask_for_departures(call.nic_timestamps);
    }
    interrupt::catch_signals();
    std::deque<Peer> peers;
    Peer& peer = peers.emplace_back(all, !call.no_probes, call.way);
    if (call.round_trip) {
        peer.time_round_trips(returns.sink);
    }
    if (!peer.greet(1s)) {
        log::warning("no `hoplax recv` answers at {}; sending all the same", call.to.text());
    }
    if (call.marking.follows_path && call.to.address.is_multicast() &&
        peer.audience().members().empty()) {
        const Hops by_ping(routers_to(call.to.address));
        std::ranges::for_each(flows, [&](OutFlow& flow) { flow.marking.hops = by_ping; });
    }
    peer.warn_of_clocks();
    if (call.both) {
        returns.reverse.emplace(call.to, call.way, make_order(call, planned), returns.sink);
    }
    SendPlan plan = call.plan;
    plan.chore = [&] {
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
    result.receivers = peer.audience().members();
    for (const OutFlow& flow : flows) {
        result.measured += flow.sent;
    }
    result.streams = reservations ? reservations->json() : Json();
    result.flows = flows.size();
    result.marking = flows.front().marking;
    return result;
}

void send(SendCall& call) {
    check_directions(call);
    call.choose_traffic();
    choose_marking(call);
    const std::vector<Planned> planned = plan_flows(call);
    Returns returns(call.log);
    if (sends_forward(call)) {
        const SendResult result = send_forward(call, planned, returns);
        print(result, returns.summary(), call.json);
    } else {
        ReverseOrder order = make_order(call, planned);
        interrupt::catch_signals();
        returns.reverse.emplace(call.to, call.way, std::move(order), returns.sink);
        returns.await_reverse([&] { returns.attend(); });
        print_returns(returns.summary(), call.json);
    }
}

}  // namespace

void add_send(Command& hoplax) {
    Command command =
        hoplax.subcommand("send", "Replay a trace, or a model's traffic, with deadlines");
    auto& call = command.state<SendCall>();
    add_send_options(command, call);
    command.action([&call] { send(call); });
}

}  // namespace hoplax::cli
