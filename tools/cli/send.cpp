#include <fmt/format.h>

#include <filesystem>

#include "control/config/hop_settings.hpp"
#include "control/config/timing_keys.hpp"
#include "control/hops/discovery.hpp"
#include "os/interrupt.hpp"
#include "os/log.hpp"
#include "tools/cli/commands.hpp"
#include "tools/cli/send_options.hpp"
#include "tools/cli/send_result.hpp"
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
    if ((call.reverse || call.both) && call.plan.start) {
        throw InputError("--start-at does not go with --reverse or --both");
    }
    if (!call.nic_timestamps.empty() && call.record.empty()) {
        throw InputError("--nic-timestamps needs --record FILE to keep them in");
    }
    if (!call.log.empty() && (call.log == "-" || (!call.record.empty() &&
                                                  full_path(call.log) == full_path(call.record)))) {
        throw InputError("--log needs a file of its own");
    }
}

void choose_traffic(SendCall& call) {
    Traffic& traffic = call.traffic;
    const bool has_model = call.model_keys.find("model") != nullptr;
    if (has_model == !call.file.path.empty()) {
        throw InputError("say what to send: either --trace FILE or --model NAME");
    }
    if (const auto& others = (has_model ? call.trace_keys : call.model_keys).children;
        !others.empty()) {
        throw InputError("{} goes with {}", others.front().where,
                         has_model ? "--trace" : "--model");
    }
    if (has_model) {
        traffic.model = TrafficModel::read(call.model_keys, {});
        call.plan.duration = call.plan.duration.value_or(10s);
    } else {
        call.file.read_keys(call.trace_keys);
        Notes notes;
        traffic.trace = std::make_shared<Trace>(Trace::load(call.file, notes));
        traffic.rounds = call.rounds;
        print_notes(notes, call.file.path);
    }
    if (call.bucket_rate) {
        traffic.bucket = {*call.bucket_rate, call.bucket_depth};
    }
    if (call.name.empty()) {
        call.name = has_model ? call.model_keys.at("model").text
                              : std::filesystem::path(call.file.path).stem().string().substr(0, 64);
    }
}

int routers_to(IpAddress host) {
    const HopCount count = discover_hops(host);
    if (!count.routers) {
        const int guess = HopSettings().default_count;
        log::warning("{}; taking the path to have {} routers until the receiver says otherwise",
                     count.failure, guess);
        return guess;
    }
    log::info("routers on the path: {} (by {})", *count.routers, name_of(count.method));
    return *count.routers;
}

void choose_marking(SendCall& call) {
    Marking& marking = call.marking;
    marking.with_option = !call.no_option;
    if (marking.has_budget()) {
        marking.deadline = budget_for(marking.deadline);
    }
    marking.flags = (call.discard_expired ? Option::discard_expired : 0) |
                    (call.minimum_laxity ? Option::minimum_laxity : 0) |
                    (call.discardable ? Option::discardable : 0) | call.trim * Option::trim_quarter;
    if (marking.with_option && sends_forward(call) && !may_send_option()) {
        throw Failure(
            "sending the option takes CAP_NET_RAW: use sudo, or run `sudo setcap cap_net_raw+ep "
            "{}`; or "
            "send with --no-option, and let a [[mark]] rule at the first router add it",
            std::filesystem::read_symlink("/proc/self/exe").string());
    }
    marking.follows_path = marking.with_option && call.hops == "auto";
    if (marking.with_option && !marking.follows_path) {
        marking.hops = Hops(std::stoi(call.hops));
    } else if (marking.with_option) {  // a group's receivers tell by themselves
        marking.hops = Hops(call.to.address.is_multicast() ? -1 : routers_to(call.to.address));
    }
}

void warn_of_clocks(const std::optional<ClockOffset>& clock, Duration deadline) {
    if (clock && std::chrono::abs(clock->offset) - clock->bound > deadline / 10) {
        log::warning(
            "the receiver's clock is {:+.1f} ms from this one (to within {:.1f} ms), which is "
            "large against "
            "the deadline of {}; synchronise the hosts and routers with chrony or PTP, or use "
            "--timing budget",
            in_milliseconds(clock->offset), in_milliseconds(clock->bound), duration_text(deadline));
    }
}

/// One flow, before it has a direction.
struct Planned {
    std::string name;
    Traffic traffic;
    Traffic::Instance instance;
};

std::vector<Planned> plan_flows(const SendCall& call) {
    const std::size_t kinds = call.traffic.trace ? call.traffic.trace->flow_names.size() : 1;
    if (kinds * call.flows > Receiver::default_max_flows) {
        throw InputError("that makes {} flows, and the limit is {}", kinds * call.flows,
                         Receiver::default_max_flows);
    }
    std::vector<Planned> planned;
    for (std::size_t kind = 0; kind < kinds; ++kind) {
        Traffic traffic = call.traffic;
        std::string name = call.name;
        if (kinds > 1) {
            traffic.trace_flow = kind;
            name += fmt::format("/{}", kind + 1);
            log::info("{} is {}", name, traffic.trace->flow_names[kind]);
        }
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
    constexpr std::uint64_t most_to_count = 20'000'000;  // which takes about a second
    const bool ends = call.plan.duration || call.traffic.rounds;
    std::deque<OutFlow> flows;
    for (const auto& [name, traffic, instance] : planned) {
        OutFlow& flow = flows.emplace_back(name, call.to, call.marking,
                                           traffic.start(instance, &removed), call.way);
        flow.due =
            ends ? count_due(traffic.start(instance), call.plan, most_to_count / planned.size())
                 : 0;
    }
    return flows;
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
    std::vector<OutFlow*> all;
    std::ranges::transform(flows, std::back_inserter(all), [](OutFlow& flow) { return &flow; });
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
    if (!call.marking.has_budget()) {
        warn_of_clocks(peer.clock(), call.marking.deadline);
    }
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
    returns.await_reverse(plan.chore);  // first, since the far end needs answers to take its leave
    result.confirmed = peer.take_leave(3s, result.totals.lateness_summary());
    plan.chore();
    result.clock = peer.clock();
    result.receivers = peer.audience().members();
    for (const OutFlow& flow : flows) {
        result.measured += flow.sent;
    }
    result.flows = flows.size();
    result.marking = flows.front().marking;
    return result;
}

void send(SendCall& call) {
    check_directions(call);
    choose_traffic(call);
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
