#include "tools/cli/send_options.hpp"

#include "tools/traffic/receiver.hpp"

namespace hoplax::cli {
namespace {

using namespace std::chrono_literals;

void add_way_options(Command& command, WayOut& way) {
    add_dscp_option(command, way.dscp);
    command.add({"--source", "ADDRESS", "Send from this address of this host"}, way.source,
                resolve_host);
    command.add({"--interface", "NAME", "Send by this interface"}, way.interface);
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
    add_flow_options(command, call, Receiver::default_max_flows);
    add_way_options(command, call.way);
    add_direction_options(command, call);
    call.reserve.add_options(command);
    command.add({"--reserve-rate", "RATE", "Of each flow's IP packets (default: what they need)"},
                call.reserve.rate, parse_rate);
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
