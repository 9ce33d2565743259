#include "tools/cli/send_options.hpp"

#include "tools/traffic/receiver.hpp"

namespace hoplax::cli {
namespace {

using namespace std::chrono_literals;

void add_outgoing_options(Command& command, SocketSettings& outgoing) {
    add_dscp_option(command, outgoing.dscp);
    command.add({"--source", "ADDRESS", "Send from this address of this host"}, outgoing.source,
                resolve_host);
    command.add({"--interface", "NAME", "Send by this interface"}, outgoing.interface);
}

void add_direction_options(Command& command, SendOptions& options) {
    command.flag("--round-trip", options.round_trip,
                 "Have each packet echoed, and report round trips, which need no clocks");
    command.flag("--reverse", options.reverse,
                 "Have `hoplax recv --allow-reverse` send the traffic here instead");
    command.flag("--both", options.both, "Send it both ways at once");
    command.add({"--log", "FILE", "Log what comes back, for `hoplax report`"}, options.log);
}

}  // namespace

void add_send_options(Command& command, SendOptions& options) {
    command.add({"HOST:PORT", "", "Where `hoplax recv` listens", true}, options.to,
                Endpoint::parse);
    add_flow_options(command, options, Receiver::default_max_flows);
    add_outgoing_options(command, options.outgoing);
    add_direction_options(command, options);
    options.reserve.add_options(command);
    command.add({"--reserve-rate", "RATE", "Of each flow's IP packets (default: what they need)"},
                options.reserve.rate, parse_rate);
    command.flag("--no-probes", options.no_probes,
                 "Do not compare clocks with the receiver, or remind it of what is due");
    command.add({"--record", "FILE", "Write the counts there too, for `hoplax report --sender`"},
                options.record);
    command.add(
        {"--nic-timestamps", "INTERFACE", "Put into --record when each packet left this NIC"},
        options.nic_timestamps);
    command.add({"--spin", "TIME", "Watch the clock this long before each packet (default: 1ms)"},
                options.plan.spin, parse_duration, 0s, 1s);
    add_json_flag(command, options.json);
    add_trace_keys(command, options.trace_keys);
    add_model_keys(command, options.model_keys);
}

}  // namespace hoplax::cli
