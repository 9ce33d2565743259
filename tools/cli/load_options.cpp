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

void add_sender_options(Command& command, LoadOptions& options) {
    command.add(
        {"--address", "PREFIX", "The sender's own, such as 192.0.2.2/24; one of each family"},
        options.addresses);
    command.add({"--gateway", "ADDRESS", "The first router, unless the receiver is on the link"},
                options.gateways);
    command.add({"--gateway-mac", "MAC", "Or its MAC address, if it is not to be asked"},
                options.gateway_mac, parse_unicast_mac);
    command.add({"--vlan", "ID", "Send on this VLAN"}, options.vlan, parse_integer, 1, 4094);
    command.add(
        {"--rate", "RATE|max", "Speed all flows up or down to this, such as 2Gbit or 5Mpps"},
        options.rate, LoadRate::parse);
    command.add({"--cross", "RATE", "Add so much plain Poisson traffic, which is not measured"},
                options.cross, parse_rate);
    command.add({"--cross-size", "BYTES", "Its UDP payload (default: 1400)"}, options.cross_size,
                parse_integer, wire::Header::size, max_mtu);
    command.flag("--no-probes", options.no_probes,
                 "Do not compare clocks with a receiver elsewhere, or remind it of what is due");
    command.add({"--scenario", "FILE", "Send the flows of this scenario, or of this example"},
                options.scenario, find_scenario);
    command.add({"--set", "KEY=VALUE", "Change a key of it, such as flow.voice.count=9000"},
                options.settings);
    command.add({"--from", "NODE", "Only those of its flows that start there"}, options.from);
    command.add({"--to", "NODE=ADDRESS:PORT", "Where those go that end at that node"}, options.to);
    command.add({.names = "--search",
                 .value = "[SHARE]",
                 .help = "Find the most flows, or with --rate the highest rate, at which this "
                         "share of packets is on time (default: 99%)",
                 .bare = "99%"},
                options.search, parse_share);
    command.add({"--policy", "A,B", "Run once for each, set on a hoplaxd of this machine"},
                options.policies, parse_policies);
    command.add({"--router-port", "NAME", "Its port that gets them"}, options.router_port);
    add_socket_option(command, options.socket);
    command.flag("--compare", options.compare, "Put the simulator's prediction beside each result");
}

void add_receiver_options(Command& command, LoadOptions& options) {
    command.add({"--receive-vlan", "ID", "Receive on this VLAN"}, options.receive_vlan,
                parse_integer, 1, 4094);
    command.add({"--receive-core", "N", "Receive on a core of its own"}, options.receive_core,
                parse_integer, 0, 1023);
    command.add({"--log", "FILE", "Log each packet of some flows, for `hoplax report`"},
                options.log);
    command.add(
        {"--log-flows", "A,B", "Such as voice#7, voice or all (default: each name's first)"},
        [&options](const std::string& text) { options.log_flows = split_list(text); });
    command.flag("--details", options.output.details,
                 "Also print jitter, order, loss runs and playout");
}

/// The flags that `add` adds.
Flags flags_from(Command& command, const std::function<void()>& add) {
    const auto before = std::ssize(command.names());
    add();
    const Flags all = command.names();
    return {all.begin() + before, all.end()};
}

void require_for(const LoadOptions& options, const Flags& flags, std::string_view needed) {
    for (const std::string& flag : flags) {
        if (options.has(flag) && !options.has(needed)) {
            throw InputError("{} goes with {}", flag, needed);
        }
    }
}

void refuse_with(const LoadOptions& options, const Flags& flags, std::string_view other,
                 std::string_view reason) {
    for (const std::string& flag : flags) {
        if (options.has(flag) && options.has(other)) {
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

void add_load_options(Command& command, LoadOptions& options, std::function<void()> action) {
    command.add({"ADDRESS:PORT", "", "The receiver; give one of each family to send both"},
                options.destinations);
    command.add({"--device", "DEVICE",
                 "Send on this: a PCI address, af_xdp:IF, af_packet:IF or a DPDK device"},
                options.device, DeviceName::parse);
    command.add({"--receive-on", "DEVICE", "Be the receiver, on this device"}, options.receive_on,
                DeviceName::parse);
    command.add({"--core", "N", "Run on this core, and keep it busy"}, options.core, parse_integer,
                0, 1023);
    command.add({"--mtu", "BYTES", "Of the devices (default: 1500, or the interface's)"},
                options.mtu, parse_integer, 576, max_mtu);
    const Flags of_sender = flags_from(command, [&] { add_sender_options(command, options); });
    Flags of_flows = flags_from(command, [&] {
        add_flow_options(command, options, loadgen::Mix::max_flows);
        add_dscp_option(command, options.dscp);
        add_trace_keys(command, options.trace_keys);
        add_model_keys(command, options.model_keys);
    });
    const Flags of_receiver = flags_from(command, [&] { add_receiver_options(command, options); });
    options.output.add_options(command);
    std::erase_if(of_flows,
                  [](auto& flag) { return flag == "--duration" || flag == "--ipv6-option"; });
    Flags of_own_flows = of_flows;
    std::erase_if(of_own_flows, [](auto& flag) {
        return flag == "--seed" || flag == "--warmup" || flag == "--start-at";
    });
    command.action([=, &command, &options, action = std::move(action)] {
        options.given = command.given();
        if (!options.device && !options.receive_on) {
            throw InputError(
                "name a device to send on with --device, or to receive on with --receive-on");
        }
        require_for(options, of_sender, "--device");
        require_for(options, of_flows, "--device");
        require_for(options, of_receiver, "--receive-on");
        require_for(options, {"--search", "--policy", "--compare", "--csv", "--html"},
                    "--receive-on");
        require_for(options, {"--set", "--from", "--to", "--compare"}, "--scenario");
        require_for(options, {"--receive-core"}, "--device");
        require_for(options, {"--cross-size"}, "--cross");
        require_for(options, {"--log-flows"}, "--log");
        require_for(options, {"--policy"}, "--router-port");
        require_for(options, {"--router-port", "--socket"}, "--policy");
        refuse_with(options, of_own_flows, "--scenario", "; change its keys with --set");
        refuse_with(options, {"--gateway"}, "--gateway-mac", "");
        refuse_with(options, {"--from", "--cross"}, "--compare",
                    ", which simulates the scenario alone");
        refuse_with(options, {"--search", "--policy"}, "--log", ", which holds one run");
        refuse_with(options, {"--search", "--policy"}, "--start-at", ", which starts one run");
        action();
    });
}

}  // namespace hoplax::cli
