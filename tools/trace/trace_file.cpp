#include "tools/trace/trace_file.hpp"

#include <deque>
#include <filesystem>
#include <map>
#include <unordered_map>
#include <unordered_set>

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

/// `also` sees each datagram.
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
        also(datagram);
    };
    read_datagrams(file, take, notes);
    if (flows.empty()) {
        throw InputError("{} holds no packets", file.path);
    }
    std::ranges::stable_sort(flows, std::greater(),
                             [](const FlowProfile& f) { return std::pair(f.packets, f.bytes); });
    return flows;
}

const FlowProfile& flow_meant(const std::vector<FlowProfile>& flows, const std::string& choice,
                              const std::string& path) {
    const auto place = to_number(choice);
    if (choice.empty() || (place && *place >= 1 && *place <= static_cast<double>(flows.size()))) {
        return flows[static_cast<std::size_t>(place.value_or(1)) - 1];
    }
    if (const auto exact = std::ranges::find(flows, choice, &FlowProfile::flow);
        exact != flows.end()) {
        return *exact;
    }
    const std::string part = place ? ":" + choice : choice;
    const auto has_part = [&](const FlowProfile& flow) {
        return flow.flow.find(part) != std::string::npos;
    };
    const auto matches = std::ranges::count_if(flows, has_part);
    if (matches != 1) {
        throw InputError("{}: {} of its {} flows match \"{}\"; `hoplax trace info` lists them",
                         path, matches == 0 ? "none" : std::to_string(matches), flows.size(),
                         choice);
    }
    return *std::ranges::find_if(flows, has_part);
}

/// Puts the packets of several flows in order of time, since a file may list them flow by flow.
class FlowMerger {
public:
    void add(const Datagram& datagram, std::uint8_t place) {
        if (packets_.size() == max_trace_packets) {
            throw InputError("the flows may have {} million packets",
                             max_trace_packets / 1'000'000);
        }
        auto& [start, own] =
            flows_.try_emplace(place, datagram.time, Timeline(Duration::max())).first->second;
        packets_.push_back({start + own.place(datagram.time), datagram.size, place});
    }

    void finish(Timeline& timeline, const PacketSink& sink) {
        std::ranges::stable_sort(packets_, {}, &Packet::time);
        for (const auto& [time, size, place] : packets_) {
            sink(timeline.place(time), size, place);
        }
    }

private:
    struct Packet {
        Duration time;
        std::uint32_t size;
        std::uint8_t place;
    };

    std::map<std::uint8_t, std::pair<Duration, Timeline>> flows_;
    std::deque<Packet> packets_;
};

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

std::vector<FlowProfile> chosen_flows(const std::vector<FlowProfile>& flows,
                                      const TraceFile& file) {
    const bool is_a_name = std::ranges::count(flows, file.flow, &FlowProfile::flow) != 0;
    if (!is_a_name && same_letters(file.flow, "all")) {
        return flows;
    }
    std::vector<FlowProfile> chosen;
    for (const std::string& choice : is_a_name ? std::vector{file.flow} : split_list(file.flow)) {
        const FlowProfile& flow = flow_meant(flows, choice, file.path);
        if (std::ranges::count(chosen, flow.flow, &FlowProfile::flow) == 0) {
            chosen.push_back(flow);
        }
    }
    return chosen;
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

std::vector<std::string> read_flows(const TraceFile& file, const PacketSink& sink, Notes& notes) {
    constexpr std::size_t most_at_once = 256;
    // The flows are known only at the end, so a file is read twice. A pipe has to be remembered.
    const bool can_reread = std::filesystem::is_regular_file(file.paths().front());
    std::unordered_set<std::string> piped_flows;
    std::deque<Datagram> piped;
    const auto flows = profile_flows(file, notes, [&](const Datagram& datagram) {
        if (piped.size() == max_trace_packets) {
            throw InputError("a pipe may bring {} million packets; save it as a file",
                             max_trace_packets / 1'000'000);
        }
        if (!can_reread) {
            piped.push_back(
                {*piped_flows.emplace(datagram.flow).first, datagram.time, datagram.size});
        }
    });
    const std::vector<FlowProfile> chosen = chosen_flows(flows, file);
    if (chosen.size() > most_at_once) {
        throw InputError(
            "{}: that is {} flows, and {} can be played at once; pick some with --filter",
            file.path, chosen.size(), most_at_once);
    }
    if (flows.size() > 1 && file.flow.empty()) {
        notes.push_back(fmt::format("using the largest of its {} flows, {}; --flow picks others",
                                    flows.size(), chosen.front().flow));
    }
    std::vector<std::string> names;
    std::unordered_map<std::string_view, std::uint8_t> places;
    for (const FlowProfile& flow : chosen) {
        places[flow.flow] = static_cast<std::uint8_t>(names.size());
        names.push_back(flow.flow);
    }
    Timeline timeline(file.max_gap);
    FlowMerger merger;
    const auto give = [&](const Datagram& datagram) {
        if (const auto place = places.find(datagram.flow); place != places.end()) {
            chosen.size() == 1 ? sink(timeline.place(datagram.time), datagram.size, 0)
                               : merger.add(datagram, place->second);
        }
    };
    Notes said_already;
    can_reread ? read_datagrams(file, give, said_already)
               : void(std::ranges::for_each(piped, give));
    merger.finish(timeline, sink);
    for (const FlowProfile& flow : chosen) {
        if (chosen.size() > 1 && flow.timeline.backward_steps() != 0) {
            note_repairs(flow.flow, flow.timeline, file, notes);
        }
    }
    note_repairs(chosen.size() == 1 ? names.front() : "", timeline, file, notes);
    return names;
}

}  // namespace hoplax
