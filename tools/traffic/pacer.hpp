#pragma once

#include <queue>
#include <vector>

#include "dataplane/batch.hpp"
#include "tools/source/source.hpp"

namespace hoplax {

/// Merges the flows' schedules, and says what is due. Each packet's time counts from the start,
/// so being late for one makes no other late. It has no clock of its own.
///
/// Unlike load's Timetable it draws no packet ahead, so a flow's pace can change at once.
class Pacer {
public:
    struct Due {
        std::size_t flow;
        Emission packet;
    };

    /// Packets from `end` on are left out. The sources must outlive this.
    Pacer(std::vector<Source*> sources, Duration end);

    /// When the next packet is due. None if there is no more.
    std::optional<Duration> next() const {
        return heads_.empty() ? std::nullopt : std::optional(heads_.top().packet.time);
    }

    /// Takes up to `most` of the packets that are due at `now`, as far as they are of one flow.
    void take(Duration now, std::size_t most, Batch<Due>& due);

private:
    struct Later {
        bool operator()(const Due& a, const Due& b) const {
            return std::pair(a.packet.time, a.flow) > std::pair(b.packet.time, b.flow);
        }
    };

    void refill(std::size_t flow);

    std::vector<Source*> sources_;
    Duration end_;
    std::priority_queue<Due, std::vector<Due>, Later> heads_;
};

}  // namespace hoplax
