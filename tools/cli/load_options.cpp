#include "tools/cli/load_options.hpp"

#include "dataplane/plan.hpp"
#include "dataplane/sched/policy/list.hpp"
#include "tools/load/mix.hpp"

namespace hoplax::cli {
namespace {

using Flags = std::vector<std::string>;

MacAddress parse_unicast_mac(const std::string& text) {
    const auto mac = MacAddress::parse(text);
    if (!mac || mac->is_group()) {
        throw InputError("\"{}\" is not a host's MAC address, such as 02:00:00:00:00:01", text);
    }
    return *mac;
}

/// No share is above 1, so such a number is in percent.
double parse_share(const std::string& text) {
    return parse_number(to_number(text) > 1 ? text + '%' : text, 0.01, 1);
}

std::vector<std::string> parse_policies(const std::string& text) {
    std::vector<std::string> names = split_list(text);
    for (std::string& name : names) {
        name = sched::Policies::names.at(parse_choice(name, sched::Policies::names));
    }
    return names;
}

void add_sender_options(Command& command, LoadCall& call) {
    command.add(
        {"--address", "PREFIX", "The sender's own, such as 192.0.2.2/24; one of each family"},
        call.addresses);
    command.add({"--gateway", "ADDRESS", "The first router, unless the receiver is on the link"},
                call.gateways);
    command.add({"--gateway-mac", "MAC", "Or its MAC address, if it is not to be asked"},
                call.gateway_mac, parse_unicast_mac);
    command.add({"--vlan", "ID", "Send on this VLAN"}, call.vlan, parse_integer, 1, 4094);
    command.add(
        {"--rate", "RATE|max", "Speed all flows up or down to this, such as 2Gbit or 5Mpps"},
        call.rate, LoadRate::parse);
    command.add({"--cross", "RATE", "Add so much plain Poisson traffic, which is not measured"},
                call.cross, parse_rate);
    command.add({"--cross-size", "BYTES", "Its UDP payload (default: 1400)"}, call.cross_size,
                parse_integer, wire::Header::size, max_mtu);
    command.flag("--no-probes", call.no_probes,
                 "Do not compare clocks with a receiver elsewhere, or remind it of what is due");
    command.add({"--scenario", "FILE", "Send the flows of this scenario, or of this example"},
                call.scenario, find_scenario);
    command.add({"--set", "KEY=VALUE", "Change a key of it, such as flow.voice.count=9000"},
                call.settings);
    command.add({"--from", "NODE", "Only those of its flows that start there"}, call.from);
    command.add({"--to", "NODE=ADDRESS:PORT", "Where those go that end at that node"}, call.to);
    command.add({.names = "--search",
                 .value = "[SHARE]",
                 .help = "Find the most flows, or with --rate the highest rate, at which this "
                         "share of packets is on time (default: 99%)",
                 .bare = "99%"},
                call.search, parse_share);
    command.add({"--policy", "A,B", "Run once for each, set on a hoplaxd of this machine"},
                call.policies, parse_policies);
    command.add({"--router-port", "NAME", "Its port that gets them"}, call.router_port);
    add_socket_option(command, call.socket);
    command.flag("--compare", call.compare, "Put the simulator's prediction beside each result");
}

void add_receiver_options(Command& command, LoadCall& call) {
    command.add({"--receive-vlan", "ID", "Receive on this VLAN"}, call.receive_vlan, parse_integer,
                1, 4094);
    command.add({"--receive-core", "N", "Receive on a core of its own"}, call.receive_core,
                parse_integer, 0, 1023);
    command.add({"--log", "FILE", "Log each packet of some flows, for `hoplax report`"}, call.log);
    command.add(
        {"--log-flows", "A,B", "Such as voice#7, voice or all (default: each name's first)"},
        [&call](const std::string& text) { call.log_flows = split_list(text); });
    command.flag("--details", call.output.details,
                 "Also print jitter, order, loss runs and playout");
}

/// The flags that `add` adds.
Flags flags_from(Command& command, const std::function<void()>& add) {
    const auto before = std::ssize(command.names());
    add();
    const Flags all = command.names();
    return {all.begin() + before, all.end()};
}

void require_for(const LoadCall& call, const Flags& flags, std::string_view needed) {
    for (const std::string& flag : flags) {
        if (call.has(flag) && !call.has(needed)) {
            throw InputError("{} goes with {}", flag, needed);
        }
    }
}

void refuse_with(const LoadCall& call, const Flags& flags, std::string_view other,
                 std::string_view reason) {
    for (const std::string& flag : flags) {
        if (call.has(flag) && call.has(other)) {
            throw InputError("{} does not go with {}{}", flag, other, reason);
        }
    }
}

}  // namespace

LoadRate LoadRate::parse(const std::string& text) {
    if (same_letters(text, "max")) {
        return {.is_max = true};
    }
    for (const auto& [unit, factor] :
         {std::pair<std::string_view, double>("Mpps", 1e6), {"kpps", 1e3}, {"pps", 1}}) {
        if (text.size() > unit.size() &&
            same_letters(text.substr(text.size() - unit.size()), unit)) {
            return {.packets_per_second =
                        factor * parse_number(text.substr(0, text.size() - unit.size()), 1 / factor,
                                              loadgen::Mix::max_packets_per_second / factor)};
        }
    }
    try {
        return {.bits_per_second = static_cast<double>(parse_rate(text).bits_per_second)};
    } catch (const InputError& error) {
        throw InputError("{}; or write 500kpps, 5Mpps or max", error.what());
    }
}

void add_load_options(Command& command, LoadCall& call, std::function<void()> action) {
    command.add({"ADDRESS:PORT", "", "The receiver; give one of each family to send both"},
                call.destinations);
    command.add({"--device", "DEVICE",
                 "Send on this: a PCI address, af_xdp:IF, af_packet:IF or a DPDK device"},
                call.device, DeviceName::parse);
    command.add({"--receive-on", "DEVICE", "Be the receiver, on this device"}, call.receive_on,
                DeviceName::parse);
    command.add({"--core", "N", "Run on this core, and keep it busy"}, call.core, parse_integer, 0,
                1023);
    command.add({"--mtu", "BYTES", "Of the devices (default: 1500, or the interface's)"}, call.mtu,
                parse_integer, 576, max_mtu);
    const Flags of_sender = flags_from(command, [&] { add_sender_options(command, call); });
    Flags of_flows = flags_from(command, [&] {
        add_flow_options(command, call, loadgen::Mix::max_flows);
        add_dscp_option(command, call.dscp);
        add_trace_keys(command, call.trace_keys);
        add_model_keys(command, call.model_keys);
    });
    const Flags of_receiver = flags_from(command, [&] { add_receiver_options(command, call); });
    call.output.add_options(command);
    std::erase_if(of_flows,
                  [](auto& flag) { return flag == "--duration" || flag == "--ipv6-option"; });
    Flags of_own_flows = of_flows;
    std::erase_if(of_own_flows, [](auto& flag) {
        return flag == "--seed" || flag == "--warmup" || flag == "--start-at";
    });
    command.action([=, &command, &call, action = std::move(action)] {
        call.given = command.given();
        if (!call.device && !call.receive_on) {
            throw InputError(
                "name a device to send on with --device, or to receive on with --receive-on");
        }
        require_for(call, of_sender, "--device");
        require_for(call, of_flows, "--device");
        require_for(call, of_receiver, "--receive-on");
        require_for(call, {"--search", "--policy", "--compare", "--csv", "--html"}, "--receive-on");
        require_for(call, {"--set", "--from", "--to", "--compare"}, "--scenario");
        require_for(call, {"--receive-core"}, "--device");
        require_for(call, {"--cross-size"}, "--cross");
        require_for(call, {"--log-flows"}, "--log");
        require_for(call, {"--policy"}, "--router-port");
        require_for(call, {"--router-port", "--socket"}, "--policy");
        refuse_with(call, of_own_flows, "--scenario", "; change its keys with --set");
        refuse_with(call, {"--gateway"}, "--gateway-mac", "");
        refuse_with(call, {"--from", "--cross"}, "--compare",
                    ", which simulates the scenario alone");
        refuse_with(call, {"--search", "--policy"}, "--log", ", which holds one run");
        refuse_with(call, {"--search", "--policy"}, "--start-at", ", which starts one run");
        action();
    });
}

}  // namespace hoplax::cli
