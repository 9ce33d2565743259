#include "tools/trace/trace_file.hpp"

#include <unordered_map>

namespace hoplax {
namespace {

using namespace std::chrono_literals;

void count(FlowProfile& flow, const Datagram& datagram, Duration silence) {
    const Duration before = flow.timeline.time();
    const Duration gap = flow.timeline.place(datagram.time) - before;
    if (flow.packets++ != 0) {
        flow.min_gap = std::min(flow.min_gap, gap);
        flow.max_gap = std::max(flow.max_gap, gap);
    }
    if (gap > silence) {
        ++flow.silences;
        flow.silent_time += gap;
    }
    flow.bytes += datagram.size;
    flow.min_size = std::min(flow.min_size, datagram.size);
    flow.max_size = std::max(flow.max_size, datagram.size);
}

TextOptions::Columns parse_columns(std::string_view text) {
    const auto parts = split_list(text);
    if (parts.size() != 2 || parts[0] == parts[1]) {
        throw InputError("\"{}\" is not two column numbers, time and size, such as 2,6", text);
    }
    return {static_cast<std::size_t>(parse_integer(parts[0], 1, 1000) - 1),
            static_cast<std::size_t>(parse_integer(parts[1], 1, 1000) - 1)};
}

}  // namespace

const Node::Keys& TraceFile::keys() {
    static const Node::Keys keys{"flow",      "filter", "max_gap", "times",
                                 "time_unit", "sizes",  "columns", "segment_size"};
    return keys;
}

void TraceFile::read_keys(const Node& table) {
    table.read("flow", flow);
    table.read("filter", filter);
    table.read("max_gap", max_gap, 1us, 24h);
    if (const Node* size = table.find("segment_size")) {
        segment_size = size->as_integer<std::uint32_t>(16, max_payload);
    }
    if (const Node* times = table.find("times")) {
        text.times = times->as_choice<TextOptions::Times>(TextOptions::times_names);
    }
    if (const Node* sizes = table.find("sizes")) {
        text.sizes = sizes->as_choice<TextOptions::Sizes>(TextOptions::sizes_names);
    }
    if (const Node* unit = table.find("time_unit")) {
        text.time_unit = unit->as([](const std::string& name) {
            if (name.empty() || std::isdigit(static_cast<unsigned char>(name[0])) != 0) {
                throw InputError("\"{}\" is not a unit, such as s, ms, us or ns", name);
            }
            return parse_duration("1 " + name);
        });
    }
    if (const Node* columns = table.find("columns")) {
        text.columns = columns->as(parse_columns);
    }
}

std::vector<FlowProfile> survey(const TraceFile& file, Notes& notes, const DatagramSink& also) {
    std::vector<FlowProfile> flows;
    std::unordered_map<std::string, std::size_t> places;
    std::size_t place = 0;
    const auto take = [&](const Datagram& datagram) {
        if (flows.empty() || flows[place].flow != datagram.flow) {
            place = places.try_emplace(std::string(datagram.flow), flows.size()).first->second;
        }
        if (place == max_trace_flows) {
            throw InputError("{} has more than {} flows; pick some with --filter", file.path,
                             max_trace_flows);
        }
        if (place == flows.size()) {
            flows.emplace_back(std::string(datagram.flow), file.max_gap);
        }
        count(flows[place], datagram, file.silence);
        if (also) {
            also(datagram);
        }
    };
    read_datagrams(file, take, notes);
    if (flows.empty()) {
        throw InputError("{} holds no packets", file.path);
    }
    std::ranges::stable_sort(flows, std::greater(),
                             [](const FlowProfile& f) { return std::pair(f.packets, f.bytes); });
    return flows;
}

void note_repairs(const std::string& flow, const Timeline& timeline, const TraceFile& file,
                  Notes& notes) {
    const std::string where = flow.empty() ? "" : " in " + flow;
    if (const std::size_t steps = timeline.backward_steps()) {
        notes.push_back(fmt::format("backward steps in time{}: {}; each counts as a gap of zero",
                                    where, steps));
    }
    if (const std::size_t gaps = timeline.shortened_gaps()) {
        notes.push_back(fmt::format("gaps above {}{}: {}; each is shortened to that (--max-gap)",
                                    duration_text(file.max_gap), where, gaps));
    }
}

}  // namespace hoplax
