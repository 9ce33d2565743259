#pragma once

#include "dataplane/sched/packet_ring.hpp"
#include "dataplane/sched/policy/traits.hpp"

namespace hoplax::sched {

/// The baseline: one plain queue for packets with and without a deadline.
class Fifo : public PolicyTraits {
public:
    static constexpr std::string_view name = "fifo";
    static constexpr bool holds_best_effort = true;

    explicit Fifo(std::size_t capacity) : ring_(capacity) {}

    void push(Packet& packet) { ring_.push(packet); }
    Packet& pop(Ticks /*now*/) { return ring_.pop(); }

    const Packet& front() const { return ring_.front(); }
    Packet& take(std::size_t place) { return ring_.take(place); }

private:
    PacketRing ring_;
};

}  // namespace hoplax::sched
