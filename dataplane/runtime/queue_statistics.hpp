#pragma once

#include <algorithm>

#include "dataplane/port_status.hpp"
#include "dataplane/sched/scheduler.hpp"

namespace hoplax {

/// A scheduler's backlog and waits, which its owner writes and any thread may read.
class QueueStatistics {
public:
    void count_waits(std::span<const sched::Packet> packets, sched::Ticks now) {
        // Packets that came in one burst often leave in one.
        for (auto first = packets.begin(); first != packets.end();) {
            const auto end =
                std::find_if(first + 1, packets.end(), [&](const sched::Packet& packet) {
                    return packet.arrival != first->arrival ||
                           packet.traffic_class != first->traffic_class;
                });
            classes_[static_cast<std::size_t>(first->traffic_class)]
                .waits[TimeBuckets::of(now - first->arrival)] +=
                static_cast<std::size_t>(end - first);
            first = end;
        }
    }

    void set_backlog(const sched::Scheduler& scheduler) {
        for (std::size_t i = 0; i < classes_.size(); ++i) {
            const sched::Backlog backlog = scheduler.backlog(static_cast<sched::TrafficClass>(i));
            classes_[i].packets.set(backlog.packets);
            classes_[i].bytes.set(backlog.bytes);
        }
    }

    void report(PortStatus& status) const {
        for (std::size_t i = 0; i < classes_.size(); ++i) {
            status.classes[i].packets = classes_[i].packets.get();
            status.classes[i].bytes = classes_[i].bytes.get();
            std::ranges::transform(classes_[i].waits, status.classes[i].waits.counts.begin(),
                                   &Counter::get);
        }
    }

private:
    struct OfClass {
        Counter packets;
        Counter bytes;
        std::array<Counter, TimeBuckets::count> waits;
    };

    std::array<OfClass, sched::class_names.size()> classes_;
};

}  // namespace hoplax
