#pragma once

#include <span>

#include "dataplane/batch.hpp"
#include "dataplane/packet.hpp"

namespace hoplax::sched {

/// Up to a burst of dropped packets. Under overload they come many at a time, so they are listed
/// in runs that share a reason.
class Drops {
public:
    struct Run {
        std::span<Packet* const> packets;
        DropReason reason;
    };

    Drops() = default;
    Drops(const Drops&) = delete;
    Drops& operator=(const Drops&) = delete;

    /// A run is never empty.
    void add(std::span<Packet* const> packets, DropReason reason) {
        runs_.push_back({{packets_.end(), packets.size()}, reason});
        packets_.append(packets);
    }

    void add(Packet* packet, DropReason reason) { add({&packet, 1}, reason); }

    void clear() {
        packets_.clear();
        runs_.clear();
    }

    std::span<Packet* const> packets() const { return packets_; }
    std::span<const Run> runs() const { return runs_; }
    std::size_t size() const { return packets_.size(); }
    bool empty() const { return packets_.empty(); }

private:
    Batch<Packet*> packets_;
    Batch<Run> runs_;
};

/// The packets that left a scheduler in one call, which overwrites the last call's.
struct Outcome {
    Batch<Packet*> sent;
    Drops dropped;
    std::size_t trimmed = 0;

    std::size_t size() const { return sent.size() + dropped.size(); }

    void clear() {
        sent.clear();
        dropped.clear();
        trimmed = 0;
    }
};

}  // namespace hoplax::sched
