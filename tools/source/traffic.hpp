#pragma once

#include <memory>

#include "tools/source/models.hpp"
#include "tools/trace/trace_file.hpp"

namespace hoplax {

/// The chosen flows of a trace file, at eleven bytes a packet.
struct Trace {
    static Trace load(const TraceFile& file, Notes& notes);

    /// From the first packet to the first of the next round. The gap between rounds is the mean
    /// gap.
    Duration period() const;

    std::vector<Duration> times;
    std::vector<std::uint16_t> sizes;
    /// Places in `flow_names`.
    std::vector<std::uint8_t> flows;
    std::vector<std::string> flow_names;
    std::vector<std::string> files;
};

/// Where in a trace a flow starts: after so many packets, or so much time.
struct Offset {
    static Offset parse(std::string_view text);

    std::uint64_t packets = 0;
    Duration time{};
};

/// What a flow sends, and when. `send`, `sim` and `lab` all draw their packets from this.
struct Traffic {
    struct Bucket {
        double packets_per_second;
        double depth;
    };

    /// One of several flows that send this traffic.
    struct Instance {
        std::uint64_t seed = 1;
        std::uint64_t index = 0;
        std::uint64_t of = 1;
    };

    /// The instances of a model are independent, and those of a trace start at staggered offsets.
    /// What the bucket removes before `end` is counted in `removed`, which must outlive the source.
    Source start(Instance instance, std::uint64_t* removed = nullptr,
                 Duration end = Duration::max()) const;

    /// Long-run means, before the bucket.
    double packets_per_second() const;
    double mean_size() const;

    /// Null if the model gives the packets.
    std::shared_ptr<const Trace> trace;
    /// Only this one of the trace's flows is sent, at its times among the others.
    std::optional<std::uint8_t> trace_flow;
    TrafficModel model;
    /// Where the first instance starts.
    Offset offset;
    /// From one instance to the next. None spreads them evenly over the trace.
    std::optional<Offset> stagger;
    /// How often the trace is played. None is for ever.
    std::optional<std::uint64_t> rounds;
    /// Takes the place of the source's own sizes.
    std::optional<std::uint32_t> size;
    double speed = 1;
    /// What finds it empty is never sent.
    std::optional<Bucket> bucket;
};

}  // namespace hoplax
