#include <fmt/format.h>

#include <filesystem>

#include "control/config/hop_settings.hpp"
#include "control/hops/discovery.hpp"
#include "os/interrupt.hpp"
#include "os/log.hpp"
#include "tools/cli/commands.hpp"
#include "tools/cli/options.hpp"
#include "tools/cli/send_result.hpp"
#include "tools/report/summary.hpp"
#include "tools/source/traffic.hpp"
#include "tools/traffic/senders_record.hpp"

namespace hoplax::cli {
namespace {

using namespace std::chrono_literals;

struct SendCall {
    Endpoint to;
    TraceFile file;
    Node trace_keys;
    Node model_keys;
    Traffic traffic;
    std::optional<std::uint64_t> rounds = 1;
    std::optional<double> bucket_rate;
    double bucket_depth = 50;
    std::size_t flows = 1;
    std::uint64_t seed = 1;
    std::string name;
    WayOut way;
    Marking marking;
    std::string hops = "auto";
    bool no_option = false;
    bool discard_expired = false;
    bool minimum_laxity = false;
    bool discardable = false;
    int trim = 0;
    bool no_probes = false;
    SendPlan plan;
    std::string record;
    bool json = false;
};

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

int routers_to(Ipv4Address host) {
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
    marking.flags = (call.discard_expired ? Option::discard_expired : 0) |
                    (call.minimum_laxity ? Option::minimum_laxity : 0) |
                    (call.discardable ? Option::discardable : 0) | call.trim * Option::trim_quarter;
    if (marking.with_option && !may_send_option()) {
        throw Failure(
            "sending the option takes CAP_NET_RAW: use sudo, or run `sudo setcap cap_net_raw+ep "
            "{}`; or "
            "send with --no-option, and let a [[mark]] rule at the first router add it",
            std::filesystem::read_symlink("/proc/self/exe").string());
    }
    marking.follows_path = marking.with_option && call.hops == "auto";
    if (marking.with_option) {
        marking.hops =
            Hops(marking.follows_path ? routers_to(call.to.address) : std::stoi(call.hops));
    }
}

void warn_of_clocks(const std::optional<ClockOffset>& clock, Duration deadline) {
    if (clock && std::chrono::abs(clock->offset) - clock->bound > deadline / 10) {
        log::warning(
            "the receiver's clock is {:+.1f} ms from this one (to within {:.1f} ms), which is "
            "large against "
            "the deadline of {}; synchronise the hosts and routers with chrony or PTP",
            in_milliseconds(clock->offset), in_milliseconds(clock->bound), duration_text(deadline));
    }
}

std::deque<OutFlow> make_flows(const SendCall& call, std::uint64_t& removed) {
    constexpr std::uint64_t most_to_count = 20'000'000;  // which takes about a second
    const bool ends = call.plan.duration || call.traffic.rounds;
    std::deque<OutFlow> flows;
    for (std::size_t i = 0; i < call.flows; ++i) {
        const Traffic::Instance instance{call.seed, i, call.flows};
        OutFlow& flow =
            flows.emplace_back(call.flows == 1 ? call.name : member_name(call.name, i), call.to,
                               call.marking, call.traffic.start(instance, &removed), call.way);
        flow.due =
            ends ? count_due(call.traffic.start(instance), call.plan, most_to_count / call.flows)
                 : 0;
    }
    return flows;
}

void send(SendCall& call) {
    choose_traffic(call);
    choose_marking(call);
    SendResult result;
    std::deque<OutFlow> flows = make_flows(call, result.removed);
    std::vector<OutFlow*> all;
    std::ranges::transform(flows, std::back_inserter(all), [](OutFlow& flow) { return &flow; });
    std::optional<SendersRecord> record;
    if (!call.record.empty()) {
        record.emplace(call.record, flows);
    }
    interrupt::catch_signals();
    std::deque<Peer> peers;
    Peer& peer = peers.emplace_back(all, !call.no_probes, call.way);
    if (!peer.greet(1s)) {
        log::warning("no `hoplax recv` answers at {}; sending all the same", call.to.text());
    }
    warn_of_clocks(peer.clock(), call.marking.deadline);
    result.totals = send_flows(flows, peers, call.plan);
    if (record) {
        record->finish(result.totals.lateness_summary());
    }
    result.confirmed = peer.take_leave(3s, result.totals.lateness_summary());
    result.clock = peer.clock();
    result.flows = call.flows;
    result.marking = flows.front().marking;
    print(result, call.json);
}

void add_way_options(Command& command, WayOut& way) {
    command.add({"--dscp", "DSCP", "Such as 46 or EF (default: 0)"}, way.dscp, WayOut::parse_dscp);
    command.add({"--source", "ADDRESS", "Send from this address of this host"}, way.source,
                resolve_host);
    command.add({"--interface", "NAME", "Send by this interface"}, way.interface);
}

void add_traffic_options(Command& command, SendCall& call) {
    Traffic& traffic = call.traffic;
    command.add(
        {"--trace", "FILE", "Replay the times and sizes of this pcap, pcapng or text trace"},
        call.file.path);
    add_key(command, call.model_keys, "model", "NAME",
            fmt::format("Send from a model: {}", fmt::join(TrafficModel::names(), ", ")));
    command.add({"--duration", "TIME", "Stop after this long (default for a model: 10s)"},
                call.plan.duration, parse_duration, 1us, 24h * 365);
    command.add({"--speed", "FACTOR", "Go this many times as fast"}, traffic.speed, parse_number,
                1e-3, 1e9);
    command.add({.names = "--loop",
                 .value = "[N]",
                 .help = "Play the trace N times, or without N for ever",
                 .bare = "0"},
                [&call](const std::string& text) {
                    const auto rounds =
                        static_cast<std::uint64_t>(parse_integer(text, 0, 1'000'000'000));
                    call.rounds = rounds == 0 ? std::nullopt : std::optional(rounds);
                });
    command.add({"--offset", "N|TIME", "Start this many packets, or this far, into the trace"},
                traffic.offset, Offset::parse);
    command.add({"--flows", "N", "Send this many flows, each from its own port"}, call.flows,
                parse_integer, 1, 10'000);
    command.add(
        {"--stagger", "N|TIME", "From one flow's offset to the next (default: spread evenly)"},
        traffic.stagger, Offset::parse);
    command.add({"--bucket-rate", "PPS", "A token bucket for each flow, in packets a second"},
                call.bucket_rate, parse_number, 1e-3, 1e9);
    command.add({"--bucket-depth", "N", "Its depth, in packets (default: 50)"}, call.bucket_depth,
                parse_number, 1, 1e9);
    add_seed_option(command, call.seed);
    command.add({"--warmup", "TIME", "Leave the packets of this first part out of the log"},
                call.plan.warm_up, parse_duration, 0s, 24h * 365);
    command.add({"--start-at", "SECONDS", "Start at this time, in seconds since 1970"},
                [&call](const std::string& text) {
                    call.plan.start = WallTime(from_seconds(parse_number(text, 0, 4e9)));
                    if (*call.plan.start < wall_now() - 1min) {
                        throw InputError("that time has passed");
                    }
                });
}

}  // namespace

void add_send(Command& hoplax) {
    Command command =
        hoplax.subcommand("send", "Replay a trace, or a model's traffic, with deadlines");
    auto& call = command.state<SendCall>();
    command.add({"HOST:PORT", "", "Where `hoplax recv` listens", true}, call.to, Endpoint::parse);
    add_traffic_options(command, call);
    add_way_options(command, call.way);
    command.add({"--name", "NAME", "The flow's name in the log (default: the trace's or model's)"},
                [&call](const std::string& name) {
                    if (name.size() > 64) {
                        throw InputError("a name has at most 64 bytes");
                    }
                    call.name = name;
                });
    command.add({"--deadline", "TIME", "How long each packet may take (default: 150ms)"},
                call.marking.deadline, parse_duration, 1us, Marking::max_deadline);
    command.add({"--hops", "auto|N", "The routers on the path (default: auto)"},
                [&call](const std::string& text) {
                    call.hops = same_letters(text, "auto")
                                    ? "auto"
                                    : std::to_string(parse_integer(text, Hops::least, Hops::most));
                });
    command.flag("--discard-expired", call.discard_expired,
                 "Ask routers to drop packets that have expired");
    command.flag("--minimum-laxity", call.minimum_laxity, "Ask routers to rank by laxity alone");
    command.flag("--discardable", call.discardable,
                 "Let routers shed these packets under load (shed_above)");
    command.add({"--layers", "N", "With --discardable, keep every Nth packet as the base layer"},
                call.marking.layers, parse_integer, 1, 1000);
    command.add(
        {"--trim", "0..3", "Let routers cut this many quarters off the payload (trim_above)"},
        call.trim, parse_integer, 0, 3);
    command.flag("--no-option", call.no_option,
                 "Send plain packets, 8 bytes shorter, as a baseline");
    command.flag("--no-probes", call.no_probes,
                 "Do not compare clocks with the receiver, or remind it of what is due");
    command.add({"--record", "FILE", "Write the counts there too, for `hoplax report --sender`"},
                call.record);
    command.add({"--spin", "TIME", "Watch the clock this long before each packet (default: 1ms)"},
                call.plan.spin, parse_duration, 0s, 1s);
    add_json_flag(command, call.json);
    add_trace_keys(command, call.trace_keys);
    add_model_keys(command, call.model_keys);
    command.action([&call] { send(call); });
}

}  // namespace hoplax::cli
