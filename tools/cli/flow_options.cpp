#include "tools/cli/flow_options.hpp"

#include <fmt/ranges.h>

#include <filesystem>

#include "control/config/keys.hpp"
#include "control/config/values.hpp"
#include "os/log.hpp"
#include "text/key_flags.hpp"
#include "tools/cli/console.hpp"

namespace hoplax::cli {
namespace {

using namespace std::chrono_literals;

void add_traffic_options(Command& command, FlowOptions& options, std::size_t most_flows) {
    Traffic& traffic = options.traffic;
    command.add(
        {"--trace", "FILE", "Replay the times and sizes of this pcap, pcapng or text trace"},
        options.file.path);
    add_key(command, options.model_keys, "model", "NAME",
            fmt::format("Send from a model: {}", fmt::join(TrafficModel::names(), ", ")));
    command.add({"--duration", "TIME", "Stop after this long (default for a model: 10s)"},
                options.plan.duration, parse_duration, 1us, 24h * 365);
    command.add({"--speed", "FACTOR", "Go this many times as fast"}, traffic.speed, parse_number,
                1e-3, 1e9);
    command.add({.names = "--loop",
                 .value = "[N]",
                 .help = "Play the trace N times, or without N for ever",
                 .bare = "0"},
                [&options](const std::string& text) {
                    const auto rounds =
                        static_cast<std::uint64_t>(parse_integer(text, 0, 1'000'000'000));
                    options.rounds = rounds == 0 ? std::nullopt : std::optional(rounds);
                });
    command.add({"--offset", "N|TIME", "Start this many packets, or this far, into the trace"},
                traffic.offset, Offset::parse);
    command.add({"--flows", "N", "Send this many flows, each from its own port"}, options.flows,
                parse_integer, 1, most_flows);
    command.add(
        {"--stagger", "N|TIME", "From one flow's offset to the next (default: spread evenly)"},
        traffic.stagger, Offset::parse);
    command.add({"--bucket-rate", "PPS", "A token bucket for each flow, in packets a second"},
                options.bucket_rate, parse_number, 1e-3, 1e9);
    command.add({"--bucket-depth", "N", "Its depth, in packets (default: 50)"},
                options.bucket_depth, parse_number, 1, 1e9);
    add_seed_option(command, options.seed);
    command.add({"--warmup", "TIME", "Leave the packets of this first part out of the log"},
                options.plan.warm_up, parse_duration, 0s, 24h * 365);
    command.add({"--start-at", "SECONDS", "Start at this time, in seconds since 1970"},
                [&options](const std::string& text) {
                    options.plan.start = WallTime(from_seconds(parse_number(text, 0, 4e9)));
                    if (*options.plan.start < wall_now() - 1min) {
                        throw InputError("that time has passed");
                    }
                });
}

}  // namespace

void MarkingOptions::add_options(Command& command) {
    add_flags(command, sender_keys(), option);
    add_ipv6_option(command, marking.ipv6_option);
}

void ReserveOptions::add_options(Command& command) {
    command.flag("--reserve", is_wanted,
                 "Have the routers admit it first, by way of this host's hoplaxd");
    command.add({"--least-rate", "RATE|N%", "With --reserve, let routers squeeze it down to this"},
                least, Portion::parse);
    add_socket_option(command, socket);
}

void ReserveOptions::apply_to(MarkingOptions& marks) const {
    if (!is_wanted && (least || rate)) {
        throw InputError("{} goes with --reserve", least ? "--least-rate" : "--reserve-rate");
    }
    OptionSettings& option = marks.option;
    if (is_wanted && (option.hops || !option.with_option || option.layers > 1)) {
        throw InputError(
            "with --reserve the first router gives all packets one option, so leave out {}",
            option.hops ? "--hops" : (option.with_option ? "--layers" : "--no-option"));
    }
    marks.check_path_delay();  // while it shows that there will be an option
    option.with_option &= !is_wanted;
}

void FlowOptions::choose_traffic() {
    const bool has_model = model_keys.find("model") != nullptr;
    if (has_model == !file.path.empty()) {
        throw InputError("say what to send: either --trace FILE or --model NAME");
    }
    if (const auto& others = (has_model ? trace_keys : model_keys).children; !others.empty()) {
        throw InputError("{} goes with {}", others.front().where,
                         has_model ? "--trace" : "--model");
    }
    if (has_model) {
        traffic.model = TrafficModel::read(model_keys, {});
        plan.duration = plan.duration.value_or(10s);
    } else {
        file.read_keys(trace_keys);
        Notes notes;
        traffic.trace = std::make_shared<Trace>(Trace::load(file, notes));
        traffic.rounds = rounds;
        print_notes(notes, file.path);
    }
    if (bucket_rate) {
        traffic.bucket = {*bucket_rate, bucket_depth};
    }
    if (name.empty()) {
        name = has_model ? model_keys.at("model").text
                         : std::filesystem::path(file.path).stem().string().substr(0, 64);
    }
}

void MarkingOptions::check_path_delay() const {
    if (option.path_delay != Duration() && !option.with_option) {
        throw InputError(
            "--path-delay comes off the option's budget, so leave out --no-option, "
            "or give `path_delay` to the [[mark]] rule that adds the option");
    }
    if (option.path_delay != Duration() && option.timing != Timing::budget) {
        throw InputError("--path-delay comes off a budget, so it needs --timing budget");
    }
    if (option.path_delay >= option.deadline) {
        throw InputError(
            "--path-delay is no shorter than the deadline of {}, so no packet could be on time",
            duration_text(option.deadline));
    }
}

void MarkingOptions::choose_marking() {
    const std::uint8_t ipv6_option = marking.ipv6_option;
    marking = Marking::of(option);
    marking.ipv6_option = ipv6_option;
    marking.follows_path &= marking.with_option;
    if (marking.has_budget()) {
        marking.deadline = budget_for(marking.deadline);
    }
}

std::vector<FlowOptions::Kind> FlowOptions::kinds(std::size_t most_flows) const {
    const std::size_t count = traffic.trace ? traffic.trace->flow_names.size() : 1;
    if (count * flows > most_flows) {
        throw InputError("that makes {} flows, and the limit is {}", count * flows, most_flows);
    }
    std::vector<Kind> all(count, {name, traffic});
    for (std::size_t i = 0; count > 1 && i < count; ++i) {
        all[i].traffic.trace_flow = i;
        all[i].name += fmt::format("/{}", i + 1);
        log::info("{} is {}", all[i].name, traffic.trace->flow_names[i]);
    }
    return all;
}

void add_flow_options(Command& command, FlowOptions& options, std::size_t most_flows) {
    add_traffic_options(command, options, most_flows);
    command.add({"--name", "NAME", "The flow's name in the log (default: the trace's or model's)"},
                options.name, parse_flow_name);
    options.add_options(command);
    add_flags(command, trim_key(), options.option);
}

std::string parse_flow_name(const std::string& name) {
    if (name.size() > 64) {
        throw InputError("a name has at most 64 bytes");
    }
    return name;
}

void add_dscp_option(Command& command, int& dscp) {
    command.add({"--dscp", "DSCP", "Such as 46 or EF (default: 0)"}, dscp, parse_dscp);
}

}  // namespace hoplax::cli
