#include "tools/cli/send_options.hpp"

#include <fmt/format.h>

namespace hoplax::cli {
namespace {

using namespace std::chrono_literals;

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

void add_marking_options(Command& command, SendCall& call) {
    command.add({"--deadline", "TIME", "How long each packet may take (default: 150ms)"},
                call.marking.deadline, parse_duration, 1us, Marking::max_deadline);
    command.add({"--timing", "deadline|budget",
                 "What the option carries; a budget needs no clocks (default: deadline)"},
                call.marking.timing, parse_choice, timing_names);
    command.add({"--hops", "auto|N", "The routers on the path (default: auto)"},
                [&call](const std::string& text) {
                    call.hops = same_letters(text, "auto")
                                    ? "auto"
                                    : std::to_string(parse_integer(text, Hops::least, Hops::most));
                });
    add_ipv6_option(command, call.marking.ipv6_option);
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
}

void add_direction_options(Command& command, SendCall& call) {
    command.flag("--round-trip", call.round_trip,
                 "Have each packet echoed, and report round trips, which need no clocks");
    command.flag("--reverse", call.reverse,
                 "Have `hoplax recv --allow-reverse` send the traffic here instead");
    command.flag("--both", call.both, "Send it both ways at once");
    command.add({"--log", "FILE", "Log what comes back, for `hoplax report`"}, call.log);
}

}  // namespace

void add_send_options(Command& command, SendCall& call) {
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
    add_marking_options(command, call);
    add_direction_options(command, call);
    command.flag("--no-probes", call.no_probes,
                 "Do not compare clocks with the receiver, or remind it of what is due");
    command.add({"--record", "FILE", "Write the counts there too, for `hoplax report --sender`"},
                call.record);
    command.add(
        {"--nic-timestamps", "INTERFACE", "Put into --record when each packet left this NIC"},
        call.nic_timestamps);
    command.add({"--spin", "TIME", "Watch the clock this long before each packet (default: 1ms)"},
                call.plan.spin, parse_duration, 0s, 1s);
    add_json_flag(command, call.json);
    add_trace_keys(command, call.trace_keys);
    add_model_keys(command, call.model_keys);
}

}  // namespace hoplax::cli
