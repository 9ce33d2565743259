#pragma once

#include <algorithm>

#include "dataplane/port_status.hpp"
#include "dataplane/sched/scheduler.hpp"

namespace hoplax {

/// A scheduler's backlog and waits, which its worker writes and any thread may read.
class QueueStatistics {
public:
    /// There must be some. `visit` sees each on the way.
    template <class Visit>
    void count_waits(std::span<Packet* const> packets, sched::Ticks now, Visit visit) {
        // Packets that came in one burst often leave in one.
        const sched::Ticks arrival = packets.front()->arrival;
        const sched::TrafficClass its_class = packets.front()->traffic_class;
        std::size_t alike = 0;
#pragma GCC unroll 4
        for (const Packet* packet : packets) {
            if (packet->arrival != arrival || packet->traffic_class != its_class) {
                break;
            }
            visit(*packet);
            ++alike;
        }
        counter_for(*packets.front(), now) += alike;
        // If they do not, no branch could predict where a run ends.
        for (const Packet* packet : packets.subspan(alike)) {
            visit(*packet);
            counter_for(*packet, now) += 1;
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
            status.classes[i].packets += classes_[i].packets.get();
            status.classes[i].bytes += classes_[i].bytes.get();
            for (std::size_t bucket = 0; bucket < TimeBuckets::count; ++bucket) {
                status.classes[i].waits.counts[bucket] += classes_[i].waits[bucket].get();
            }
        }
    }

private:
    struct OfClass {
        Counter packets;
        Counter bytes;
        std::array<Counter, TimeBuckets::count> waits;
    };

    Counter& counter_for(const Packet& packet, sched::Ticks now) {
        return classes_[static_cast<std::size_t>(packet.traffic_class)]
            .waits[TimeBuckets::of(now - packet.arrival)];
    }

    std::array<OfClass, sched::class_names.size()> classes_;
};

}  // namespace hoplax
