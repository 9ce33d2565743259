#include "tools/cli/load_plan.hpp"

#include <filesystem>
#include <utility>

#include "control/config/values.hpp"
#include "text/table.hpp"
#include "text/toml.hpp"
#include "tools/cli/console.hpp"
#include "tools/scenario/edit.hpp"
#include "tools/scenario/symmetric.hpp"

namespace hoplax::cli {
namespace {

using namespace std::chrono_literals;
using loadgen::FlowGroup;
using loadgen::Mix;

Endpoint parse_receiver(std::string_view text) {
    const Endpoint receiver = Endpoint::parse(text);
    const IpAddress& address = receiver.address;
    if (address.is_multicast() || address.is_unspecified() || address.is_loopback() ||
        address.is_link_scoped()) {
        throw InputError("{} is not the address of one host that routers can reach",
                         address.text());
    }
    return receiver;
}

template <class Value>
std::vector<Value> one_of_each_family(const std::vector<std::string>& texts, std::string_view flag,
                                      Value (*parse)(std::string_view)) {
    std::vector<Value> values;
    for (const std::string& text : texts) {
        const Node given{Node::Kind::value, {}, std::string(flag), text, {}};
        const Value value = given.as(parse);
        if (std::ranges::count(values, value.family(), &Value::family) != 0) {
            given.fail("give at most one of {}", name_of(value.family()));
        }
        values.push_back(value);
    }
    return values;
}

Scenario load_scenario(const LoadOptions& options) {
    Node file = load_toml(options.scenario);
    const auto set = [&](const std::string& key, std::string value) {
        if (options.has("--" + key)) {
            vary(file, {Node::Kind::value, key, "--" + key, std::move(value), {}});
        }
    };
    set("duration", duration_text(options.plan.duration.value_or(0s)));
    set("warmup", duration_text(options.plan.warm_up));
    set("seed", std::to_string(options.seed));
    for (const std::string& setting : options.settings) {
        vary(file, parse_setting(setting));
    }
    if (is_symmetric(file)) {
        file.at("symmetric").fail("this network is for the simulator only; use `hoplax sim`");
    }
    Notes notes;
    Scenario scenario = read_scenario(file, std::filesystem::path(options.scenario).parent_path(),
                                      notes, nullptr, Mix::max_flows);
    options.output.check(scenario.inputs);
    if (scenario.has_calls()) {
        throw InputError("load does not run a flow's `calls` or `reserve`; `sim` and `lab` do");
    }
    for (const Scenario::Flow& flow : scenario.flows) {
        if (flow.since || flow.jitter > 0s) {
            throw InputError("load does not run flow {}'s `{}`; `sim` and `lab` do", flow.name,
                             flow.since ? "since" : "jitter");
        }
    }
    if (!scenario.transfers.empty()) {
        notes.emplace_back("the scenario's `tcp` is left out; --cross adds plain traffic");
    }
    print_notes(notes);
    return scenario;
}

std::size_t node_named(const Scenario& scenario, const std::string& name) {
    const auto node = std::ranges::find(scenario.nodes, name);
    if (node == scenario.nodes.end()) {
        throw InputError(
            "the scenario has no node \"{}\"; {}", name,
            suggestion(name, Node::Keys(scenario.nodes.begin(), scenario.nodes.end())));
    }
    return node - scenario.nodes.begin();
}

/// An IPv6 flow needs an IPv6 receiver. Any other takes IPv4 if there is such a one.
Endpoint receiver_of(const Scenario::Flow& flow, std::span<const Endpoint> receivers) {
    const auto own = std::ranges::find(receivers, flow.family, &Endpoint::family);
    if (flow.is_to_group || receivers.empty() ||
        (own == receivers.end() && flow.family == Family::ipv6)) {
        throw InputError("flow {} {}", flow.name,
                         flow.is_to_group    ? "is a tree, and `load` sends to single hosts"
                         : receivers.empty() ? "has no receiver; give ADDRESS:PORT"
                                             : "is IPv6, so give an [ADDRESS]:PORT of IPv6");
    }
    return own != receivers.end() ? *own : receivers.front();
}

Mix mix_from_scenario(const LoadOptions& options, const Scenario& scenario,
                      const std::vector<Endpoint>& receivers) {
    std::map<std::size_t, std::vector<Endpoint>> at_node;
    for (const std::string& text : options.to) {
        const auto sign = text.rfind('=');
        if (sign == std::string::npos) {
            throw InputError("--to: \"{}\" is not NODE=ADDRESS:PORT", text);
        }
        at_node[node_named(scenario, text.substr(0, sign))].push_back(
            parse_receiver(text.substr(sign + 1)));
    }
    Mix mix = loadgen::mix_of(scenario);
    const std::vector<FlowGroup> all = std::exchange(mix.groups, {});
    for (std::size_t i = 0; const Scenario::Flow& flow : scenario.flows) {
        FlowGroup group = all[i++];
        if (options.from.empty() || flow.source() == node_named(scenario, options.from)) {
            const auto own = at_node.find(flow.paths.front().back());
            group.to = receiver_of(flow, own != at_node.end() ? own->second : receivers);
            group.marking.ipv6_option = options.marking.ipv6_option;
            mix.groups.push_back(std::move(group));
        }
    }
    if (mix.groups.empty()) {
        throw InputError("--from: no flow starts at {}", options.from);
    }
    return mix;
}

Mix mix_from_flags(LoadOptions& options, const std::vector<Endpoint>& receivers) {
    if (options.file.path.empty() && options.model_keys.find("model") == nullptr) {
        throw InputError("say what to send: --trace FILE, --model NAME or --scenario FILE");
    }
    options.rounds = options.search ? std::nullopt : options.rounds;
    options.choose_traffic();
    options.check_path_delay();
    options.choose_marking();
    Mix mix{.seed = options.seed,
            .duration = options.plan.duration.value_or(10s),
            .warm_up = options.plan.warm_up};
    for (const auto& [name, traffic] : options.kinds(Mix::max_flows / receivers.size())) {
        for (const Endpoint& to : receivers) {
            mix.groups.push_back(
                {receivers.size() == 1 ? name : fmt::format("{} {}", name, name_of(to.family())),
                 options.flows, traffic, options.marking, options.dscp, to, options.flows > 1});
        }
    }
    mix.number_flows();
    return mix;
}

void add_cross_traffic(const LoadOptions& options, Mix& mix) {
    Node keys;
    keys.set(parse_setting("model=poisson"));
    keys.set(parse_setting(fmt::format("size={}", options.cross_size)));
    Mix cross{{{.name = "cross",
                .traffic = {.model = TrafficModel::read(keys, {})},
                .marking = {.with_option = false},
                .to = mix.groups.front().to,
                .is_measured = false}},
              mix.seed};
    cross.is_tagged = mix.is_tagged;
    cross.number_flows();
    mix.groups.push_back(cross
                             .faster(static_cast<double>(options.cross->bits_per_second) /
                                     cross.offered().bits_per_second)
                             .groups.front());
}

Mix at_rate(const Mix& mix, const LoadRate& rate) {
    if (rate.is_max) {
        return mix.unpaced();
    }
    const loadgen::Throughput own = mix.offered();
    return mix.faster(rate.bits_per_second != 0 ? rate.bits_per_second / own.bits_per_second
                                                : rate.packets_per_second / own.packets_per_second);
}

/// The time that a trace's rounds take, with the last flow's head start.
Duration length_of_replay(const Mix& mix) {
    const Traffic& traffic = mix.groups.front().traffic;
    const double seconds =
        in_seconds(traffic.trace->period()) * static_cast<double>(*traffic.rounds) / traffic.speed +
        1 / traffic.packets_per_second();
    return from_seconds(std::min(seconds, in_seconds(24h * 365))) + 1us;
}

void check_size(const Mix& mix) {
    const double rate = mix.offered().packets_per_second;
    if (mix.is_paced && rate > Mix::max_packets_per_second * 1.001) {
        throw InputError("that makes {} Mpps, and the limit is {}; try --rate max",
                         figure(rate / 1e6), Mix::max_packets_per_second / 1e6);
    }
    if (mix.warm_up >= mix.duration) {
        throw InputError("--warmup is part of the duration ({}), so it must be shorter",
                         duration_text(mix.duration));
    }
    for (const FlowGroup& group : mix.groups) {
        if (group.traffic.speed < 1e-6) {
            throw InputError("that slows {} down over a million times; send fewer flows",
                             group.name);
        }
    }
}

void check_logged_flows(const LoadOptions& options, const Mix& mix) {
    std::set<std::string> names{"all"};
    for (const FlowGroup& group : mix.groups) {
        names.insert(group.name);
        for (std::size_t member = 0; member < group.count && !options.log_flows.empty(); ++member) {
            names.insert(group.name_of(member));
        }
    }
    for (const std::string& wanted : options.log_flows) {
        if (!names.contains(wanted)) {
            throw InputError("--log-flows: there is no flow \"{}\"; the first is {}", wanted,
                             mix.groups.front().name_of(0));
        }
    }
}

void check_way_to(const Endpoint& receiver, const loadgen::Rig::Plan& rig) {
    const auto& addresses = rig.sender->station.addresses;
    const auto own = std::ranges::find(addresses, receiver.family(), &Prefix::family);
    if (own == addresses.end()) {
        throw InputError("give the sender an {} --address, to reach {}", name_of(receiver.family()),
                         receiver.text());
    }
    const auto gateway = std::ranges::find(rig.gateways, receiver.family(), &IpAddress::family);
    if (own->address == receiver.address || own->address.is_multicast() ||
        own->address.is_unspecified()) {
        throw InputError("--address: the sender cannot be {}", own->address.text());
    }
    if (gateway == rig.gateways.end() && !rig.gateway_mac && !own->contains(receiver.address)) {
        throw InputError("{} is not on the network of {}, so give --gateway or --gateway-mac",
                         receiver.address.text(), own->text());
    }
    if (gateway != rig.gateways.end() && !gateway->is_link_scoped() &&
        (*gateway == own->address || (!own->is_host() && !own->contains(*gateway)))) {
        throw InputError("--gateway: {} is not a neighbour on the network of {}", gateway->text(),
                         own->text());
    }
}

loadgen::Rig::Plan rig_for(const LoadOptions& options, std::vector<Endpoint> receivers) {
    loadgen::Rig::Plan rig{
        .destinations = std::move(receivers),
        .gateways = one_of_each_family(options.gateways, "--gateway", parse_address),
        .gateway_mac = options.gateway_mac,
        .mtu = options.mtu,
        .ipv6_option = options.marking.ipv6_option,
        .core = options.core,
        .receive_core = options.receive_core};
    if (options.device) {
        rig.sender = {
            *options.device,
            {one_of_each_family(options.addresses, "--address", parse_prefix), options.vlan}};
        std::ranges::for_each(rig.destinations, [&](const Endpoint& to) { check_way_to(to, rig); });
    }
    if (options.receive_on) {
        rig.receiver = {*options.receive_on, {{}, options.receive_vlan}};
        for (const Endpoint& own : rig.destinations) {
            rig.receiver->station.addresses.push_back({own.address});
        }
    }
    if (options.receive_core && (options.receive_core == options.core ||
                                 options.device->identity() == options.receive_on->identity())) {
        throw InputError("--receive-core needs a core and a device that are not the sender's");
    }
    return rig;
}

}  // namespace

LoadPlan::LoadPlan(LoadOptions& options) : title("received") {
    std::vector<Endpoint> receivers =
        one_of_each_family(options.destinations, "ADDRESS:PORT", parse_receiver);
    if (receivers.empty() && options.to.empty()) {
        throw InputError("name the receiver, as ADDRESS:PORT");
    }
    if (options.device) {
        if (!options.scenario.empty()) {
            scenario = load_scenario(options);
        }
        mix = scenario ? mix_from_scenario(options, *scenario, receivers)
                       : mix_from_flags(options, receivers);
        title = scenario ? std::filesystem::path(options.scenario).stem().string() : options.name;
        mix.is_tagged = options.vlan.has_value();
        check_logged_flows(options, mix);
        if (options.cross) {
            add_cross_traffic(options, mix);
        }
        mix = options.rate ? at_rate(mix, *options.rate) : mix;
        if (mix.groups.front().traffic.rounds) {
            mix.unpaced_end = length_of_replay(mix);
            mix.duration = options.plan.duration.value_or(mix.is_paced ? mix.unpaced_end : 24h);
        }
        check_size(mix);
        std::set<Endpoint> used;
        for (const FlowGroup& group : mix.groups) {
            used.insert(group.to);
            options.output.check(group.traffic.trace ? group.traffic.trace->files
                                                     : std::vector{options.scenario});
        }
        receivers.assign(used.begin(), used.end());
    }
    if (options.compare && !mix.is_paced) {
        throw InputError(
            "--rate max does not go with --compare, as the simulator has no top speed");
    }
    if (options.log == "-" || (!options.log.empty() && (options.log == options.output.csv ||
                                                        options.log == options.output.html))) {
        throw InputError("--log needs a file of its own");
    }
    options.output.check({});
    rig = rig_for(options, receivers);
}

bool LoadPlan::is_logged(const LoadOptions& options, std::string_view flow) {
    if (options.log_flows.empty()) {
        return flow == group_of(flow) || flow == member_name(group_of(flow), 0);
    }
    return std::ranges::any_of(options.log_flows, [&](std::string_view wanted) {
        return wanted == "all" || wanted == flow || wanted == group_of(flow);
    });
}

}  // namespace hoplax::cli
