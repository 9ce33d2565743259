#include <deque>
#include <filesystem>
#include <map>
#include <unordered_map>
#include <unordered_set>

#include "tools/trace/trace_file.hpp"

namespace hoplax {
namespace {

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

}  // namespace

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

std::vector<std::string> read_flows(const TraceFile& file, const PacketSink& sink, Notes& notes) {
    constexpr std::size_t most_at_once = 256;
    // The flows are known only at the end, so a file is read twice. A pipe has to be remembered.
    const bool can_reread = std::filesystem::is_regular_file(file.paths().front());
    std::unordered_set<std::string> piped_flows;
    std::deque<Datagram> piped;
    const auto flows = survey(file, notes, [&](const Datagram& datagram) {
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
