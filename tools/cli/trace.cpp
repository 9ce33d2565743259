#include <fmt/ranges.h>

#include "os/log.hpp"
#include "text/json.hpp"
#include "text/table.hpp"
#include "tools/cli/commands.hpp"
#include "tools/cli/console.hpp"
#include "tools/cli/options.hpp"
#include "tools/cli/overwrite_guard.hpp"
#include "tools/source/traffic.hpp"
#include "tools/trace/text_trace.hpp"
#include "tools/trace/trace_file.hpp"

namespace hoplax::cli {
namespace {

using namespace std::chrono_literals;

struct TraceOptions {
    TraceFile file;
    Node keys;
    std::string output = "-";
    OverwriteGuard guard;
    bool json = false;
    std::size_t top = 20;
    std::uint64_t seed = 1;
    std::optional<Duration> duration;
    std::optional<std::uint64_t> packets;
};

Json profile_json(const FlowProfile& flow) {
    const auto packets = static_cast<double>(flow.packets);
    const Duration length = flow.timeline.time();
    const auto if_lasting = [&](double value) { return length > 0s ? Json(value) : Json(); };
    const double rate = (packets - 1) / in_seconds(length);
    const double mean_size = static_cast<double>(flow.bytes) / packets;
    const auto silences = static_cast<double>(flow.silences);
    return {{"flow", flow.flow.empty() ? "trace" : flow.flow},
            {"packets", flow.packets},
            {"bytes", flow.bytes},
            {"duration_s", in_seconds(length)},
            {"packets_per_second", if_lasting(rate)},
            {"payload_bits_per_second", if_lasting(8 * mean_size * rate)},
            {"size", {{"min", flow.min_size}, {"mean", mean_size}, {"max", flow.max_size}}},
            {"gap_ms",
             {{"min", if_lasting(in_milliseconds(flow.min_gap))},
              {"mean", if_lasting(1000 / rate)},
              {"max", if_lasting(in_milliseconds(flow.max_gap))}}},
            {"talkspurts",
             {{"count", flow.silences + 1},
              {"mean_packets", packets / (silences + 1)},
              {"mean_silence_ms",
               flow.silences != 0 ? Json(in_milliseconds(flow.silent_time) / silences) : Json()}}},
            {"backward_steps", flow.timeline.backward_steps()},
            {"shortened_gaps", flow.timeline.shortened_gaps()}};
}

Table::Row profile_row(std::size_t place, const Json& flow) {
    const Json& rate = flow["payload_bits_per_second"];
    const Json& size = flow["size"];
    return {std::to_string(place),
            flow["flow"].get<std::string>(),
            json_text(flow["packets"]),
            cell(flow["duration_s"]),
            rate.is_null() ? "-" : bit_rate(rate.get<double>()),
            size["min"] == size["max"]
                ? json_text(size["min"])
                : fmt::format("{}-{}", json_text(size["min"]), json_text(size["max"])),
            cell(flow["gap_ms"]["mean"]),
            cell(flow["gap_ms"]["max"]),
            json_text(flow["talkspurts"]["count"]),
            cell(flow["talkspurts"]["mean_silence_ms"])};
}

void trace_info(TraceOptions& options) {
    options.file.read_keys(options.keys);
    Notes notes;
    std::vector<FlowProfile> flows = survey(options.file, notes);
    if (!options.file.flow.empty()) {
        flows = chosen_flows(flows, options.file);
    }
    Json list = Json::array();
    Table table{{"", "<flow", "packets", "seconds", "payload\nrate", "payload\nbytes",
                 "gap (ms)\nmean", "max", "talk-\nspurts", "silence\n(ms)"},
                {}};
    std::uint64_t packets = 0;
    for (const FlowProfile& flow : flows) {
        packets += flow.packets;
        if (table.rows.size() < options.top) {
            table.rows.push_back(profile_row(table.rows.size() + 1, profile_json(flow)));
            note_repairs(flow.flow, flow.timeline, options.file, notes);
        }
        if (options.json) {
            list.push_back(profile_json(flow));
        }
    }
    if (options.json) {
        print_json({{"packets", packets}, {"flows", std::move(list)}, {"notes", notes}});
    } else {
        fmt::print("{}\nUDP packets: {}; flows: {}{}\n", table.text(), packets, flows.size(),
                   flows.size() > options.top ? "; --top shows more of them" : "");
    }
    std::fflush(stdout);
    print_notes(notes, options.file.path);
}

void trace_convert(TraceOptions& options) {
    options.file.read_keys(options.keys);
    options.guard.check(options.output, OverwriteGuard::Writes::trace, options.file.paths());
    Notes notes;
    // Made only once the input is known to be good.
    std::optional<TextTraceWriter> writer;
    const auto write = [&](Duration time, std::uint32_t size) {
        (writer ? *writer : writer.emplace(options.output)).write(time, size);
    };
    read_flows(
        options.file, [&](Duration time, std::uint32_t size, std::uint8_t) { write(time, size); },
        notes);
    writer.value().finish();
    print_notes(notes, options.file.path);
}

void trace_synth(const TraceOptions& options) {
    constexpr double most_packets = 1e9;
    options.guard.check(options.output, OverwriteGuard::Writes::trace);
    Traffic traffic;
    traffic.model = TrafficModel::read(options.keys, {});
    const Duration end = options.duration.value_or(options.packets ? Duration(24h * 365) : 60s);
    if (!options.packets && in_seconds(end) * traffic.packets_per_second() > most_packets) {
        throw InputError("that would be more than {:.0f} packets; shorten --duration",
                         most_packets);
    }
    const Source source = traffic.start({options.seed});
    TextTraceWriter writer(options.output);
    std::optional<Emission> packet = source();
    const Duration start = packet->time;
    for (std::uint64_t count = 0; count != options.packets && packet->time - start < end;
         ++count, packet = source()) {
        writer.write(packet->time - start, packet->size);
    }
    writer.finish();
}

}  // namespace

void add_trace(Command& hoplax) {
    Command trace = hoplax.subcommand("trace", "Inspect, convert and make traffic traces");
    auto& options = trace.state<TraceOptions>();
    const Command::Option input{
        "FILE", "",
        "A pcap, pcapng or text trace, packed or not, or a folder or pattern of its parts", true};
    const Command::Option output{"-o,--output", "FILE",
                                 "Where to write (default: standard output)"};

    Command info = trace.subcommand("info", "List a trace's UDP flows, largest first");
    info.add(input, options.file.path);
    info.add({"MORE", "", "Further parts of a capture that was rotated"}, options.file.more_paths);
    info.add({"--top", "N", "How many flows the table shows (default: 20)"}, options.top,
             parse_integer, 1, max_trace_flows);
    info.add({"--silence", "TIME", "A longer gap ends a talkspurt (default: 150ms)"},
             options.file.silence, parse_duration, 1us, 1h);
    add_trace_keys(info, options.keys);
    add_json_flag(info, options.json);
    info.action([&options] { trace_info(options); });

    Command convert = trace.subcommand("convert", "Write one flow of a trace as text");
    convert.add(input, options.file.path);
    convert.add({"OUTPUT", "", "The same as --output"}, options.output);
    convert.add(output, options.output);
    options.guard.add_option(convert);
    add_trace_keys(convert, options.keys);
    convert.action([&options] { trace_convert(options); });

    Command synth = trace.subcommand("synth", "Write a text trace from a traffic model");
    synth.add({"MODEL", "", fmt::format("One of {}", fmt::join(TrafficModel::names(), ", ")), true},
              [&options](const std::string& name) {
                  options.keys.set({Node::Kind::value, "model", "trace synth", name, {}});
              });
    synth.add(output, options.output);
    options.guard.add_option(synth);
    synth.add({"--duration", "TIME", "Its length (default: 1min)"}, options.duration,
              parse_duration, 1us, 24h * 365);
    synth.add({"--packets", "N", "Its length, in packets"}, options.packets, parse_integer, 1,
              1'000'000'000);
    add_seed_option(synth, options.seed);
    add_model_keys(synth, options.keys);
    synth.action([&options] { trace_synth(options); });
}

}  // namespace hoplax::cli
