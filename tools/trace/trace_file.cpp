#include "tools/trace/trace_file.hpp"

#include <filesystem>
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

/// `also` sees each datagram, with the profile that has just counted it.
template <class Also>
std::vector<FlowProfile> profile_flows(const TraceFile& file, Notes& notes, Also also) {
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
        also(datagram, flows[place]);
    };
    read_datagrams(file, take, notes);
    if (flows.empty()) {
        throw InputError("{} holds no packets", file.path);
    }
    std::ranges::stable_sort(flows, std::greater(),
                             [](const FlowProfile& f) { return std::pair(f.packets, f.bytes); });
    return flows;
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
                                 "time_unit", "sizes",  "columns"};
    return keys;
}

void TraceFile::read_keys(const Node& table) {
    table.read("flow", flow);
    table.read("filter", filter);
    table.read("max_gap", max_gap, 1us, 24h);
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

std::vector<FlowProfile> survey(const TraceFile& file, Notes& notes) {
    return profile_flows(file, notes, [](const auto&...) {});
}

const FlowProfile& chosen_flow(const std::vector<FlowProfile>& flows, const TraceFile& file) {
    const auto place = to_number(file.flow);
    if (file.flow.empty() ||
        (place && *place >= 1 && *place <= static_cast<double>(flows.size()))) {
        return flows[static_cast<std::size_t>(place.value_or(1)) - 1];
    }
    if (const auto exact = std::ranges::find(flows, file.flow, &FlowProfile::flow);
        exact != flows.end()) {
        return *exact;
    }
    const std::string part = place ? ":" + file.flow : file.flow;
    const auto has_part = [&](const FlowProfile& flow) {
        return flow.flow.find(part) != std::string::npos;
    };
    const auto matches = std::ranges::count_if(flows, has_part);
    if (matches != 1) {
        throw InputError("{}: {} of its {} flows match \"{}\"; `hoplax trace info` lists them",
                         file.path, matches == 0 ? "none" : std::to_string(matches), flows.size(),
                         file.flow);
    }
    return *std::ranges::find_if(flows, has_part);
}

void note_repairs(const FlowProfile& flow, const TraceFile& file, Notes& notes) {
    const std::string where = flow.flow.empty() ? "" : " in " + flow.flow;
    if (const std::size_t steps = flow.timeline.backward_steps()) {
        notes.push_back(fmt::format("backward steps in time{}: {}; each counts as a gap of zero",
                                    where, steps));
    }
    if (const std::size_t gaps = flow.timeline.shortened_gaps()) {
        notes.push_back(fmt::format("gaps above {}{}: {}; each is shortened to that (--max-gap)",
                                    duration_text(file.max_gap), where, gaps));
    }
}

void read_flow(const TraceFile& file, const std::function<void(Duration, std::uint32_t)>& sink,
               Notes& notes) {
    // The flow is known only at the end, so a file is read twice. A pipe has to be remembered.
    const bool can_reread = std::filesystem::is_regular_file(file.paths().front());
    std::unordered_map<std::string, std::vector<std::pair<Duration, std::uint32_t>>> remembered;
    std::size_t held = 0;
    const auto flows =
        profile_flows(file, notes, [&](const Datagram& datagram, const FlowProfile& flow) {
            if (!can_reread && ++held > max_trace_packets) {
                throw InputError("a pipe may bring {} million packets; save it as a file",
                                 max_trace_packets / 1'000'000);
            }
            if (!can_reread) {
                remembered[flow.flow].emplace_back(flow.timeline.time(), datagram.size);
            }
        });
    const FlowProfile& flow = chosen_flow(flows, file);
    if (flows.size() > 1 && file.flow.empty()) {
        notes.push_back(fmt::format("using the largest of its {} flows, {}; --flow picks another",
                                    flows.size(), flow.flow));
    }
    note_repairs(flow, file, notes);
    for (const auto& [time, size] : remembered[flow.flow]) {
        sink(time, size);
    }
    if (can_reread) {
        Timeline timeline(file.max_gap);
        Notes said_already;
        const auto give = [&](const Datagram& datagram) {
            if (datagram.flow == flow.flow) {
                sink(timeline.place(datagram.time), datagram.size);
            }
        };
        read_datagrams(file, give, said_already);
    }
}

}  // namespace hoplax
