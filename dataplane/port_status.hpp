#pragma once

#include <array>
#include <numeric>

#include "dataplane/counters.hpp"
#include "dataplane/device_counts.hpp"
#include "dataplane/sched/traffic_class.hpp"
#include "dataplane/time_histogram.hpp"

namespace hoplax {

struct ClassStatus {
    std::uint64_t packets = 0;
    std::uint64_t bytes = 0;
    /// Of all that were sent, in the router's ticks.
    TimeHistogram waits;
};

/// A port's numbers at one moment.
struct PortStatus {
    PortCounts<std::uint64_t> counts;
    /// Its losses are in `counts` too.
    DeviceCounts of_device;
    std::array<ClassStatus, sched::class_names.size()> classes;
    /// For each packet that went into a measured ring, how long the oldest there had waited.
    TimeHistogram ring_delays;
    /// Packets on their way to the scheduler, or that the device has yet to take from it.
    std::uint64_t held = 0;

    std::uint64_t waiting() const {
        return held + classes[0].packets + classes[1].packets + classes[2].packets;
    }
};

template <std::size_t Size>
std::uint64_t total(const std::array<std::uint64_t, Size>& counts) {
    return std::accumulate(counts.begin(), counts.end(), std::uint64_t{0});
}

}  // namespace hoplax
