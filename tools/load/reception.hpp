#pragma once

#include "tools/load/rig.hpp"
#include "tools/traffic/receiver.hpp"

namespace hoplax::loadgen {

/// The receiving side of one run. One thread uses it at a time, and any may ask for its `progress`.
class Reception {
public:
    Reception(Rig& rig, Collector::Plan plan);
    Reception(const Reception&) = delete;
    Reception& operator=(const Reception&) = delete;
    ~Reception() { rig_.collect_into(nullptr); }

    /// Call it all the time. Returns whether anything came.
    bool poll(WallTime now);

    /// A few milliseconds old.
    Meter::Totals progress() const { return {received_, late_}; }

    Collector& collector() { return collector_; }
    RunSummary finish(std::string name, const Percentiles& chosen);

private:
    Rig& rig_;
    Port& port_;
    Collector collector_;
    /// For what senders tell beside their data, and for datagrams that come in fragments.
    std::deque<Receiver> listeners_;
    DeviceCounts before_;
    WallTime next_chores_;
    std::atomic<std::uint64_t> received_ = 0;
    std::atomic<std::uint64_t> late_ = 0;
};

}  // namespace hoplax::loadgen
