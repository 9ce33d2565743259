#pragma once

#include "text/node.hpp"
#include "tools/trace/datagram.hpp"
#include "tools/trace/text_options.hpp"
#include "tools/trace/timeline.hpp"

namespace hoplax {

/// A trace file of any kind, and how to read it.
struct TraceFile {
    /// The keys that `read_keys` takes. The command line has a flag for each.
    static const Node::Keys& keys();
    void read_keys(const Node& table);

    /// The files that `path` and `more_paths` stand for.
    std::vector<std::string> paths() const;

    /// A file, or a folder or a pattern for the parts of one trace.
    std::string path;
    std::vector<std::string> more_paths;
    /// A flow's name, a part that only one name has, or its place in `trace info`. Or several with
    /// commas, or "all".
    std::string flow;
    std::string filter;
    Duration max_gap = std::chrono::minutes(1);
    /// A longer gap ends a talkspurt.
    Duration silence = std::chrono::milliseconds(150);
    TextOptions text;
    /// A longer payload is a bundle of datagrams of this size.
    std::optional<std::uint32_t> segment_size;
};

/// A flow in figures. Times are those that a replay would keep.
struct FlowProfile {
    FlowProfile(std::string name, Duration gap_limit)
        : flow(std::move(name)), timeline(gap_limit) {}

    std::string flow;
    Timeline timeline;
    std::uint64_t packets = 0;
    std::uint64_t bytes = 0;
    std::uint32_t min_size = max_payload;
    std::uint32_t max_size = 0;
    Duration min_gap = Duration::max();
    Duration max_gap{};
    std::uint64_t silences = 0;
    Duration silent_time{};
};

inline constexpr std::size_t max_trace_flows = 1'000'000;
/// Of a flow that is held in memory.
inline constexpr std::size_t max_trace_packets = 200'000'000;

/// Streams the datagrams of all its files, the earliest file first.
void read_datagrams(const TraceFile& file, const DatagramSink& sink, Notes& notes);

/// Streams through the file. Its flows come by packets, and then by bytes, largest first. `also`
/// sees each datagram.
std::vector<FlowProfile> survey(const TraceFile& file, Notes& notes, const DatagramSink& also = {});

/// The flows that `file.flow` names, or else the first.
std::vector<FlowProfile> chosen_flows(const std::vector<FlowProfile>& flows, const TraceFile& file);

/// Says what the rule of Timeline did to the flow, if anything.
void note_repairs(const std::string& flow, const Timeline& timeline, const TraceFile& file,
                  Notes& notes);

/// Takes a packet's time from zero, its size, and its flow's place among those chosen.
using PacketSink = std::function<void(Duration, std::uint32_t, std::uint8_t)>;

/// Streams the chosen flows' packets, on one timeline. Returns the flows' names.
std::vector<std::string> read_flows(const TraceFile& file, const PacketSink& sink, Notes& notes);

}  // namespace hoplax
