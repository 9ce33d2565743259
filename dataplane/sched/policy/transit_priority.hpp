#pragma once

#include "dataplane/sched/packet_ring.hpp"
#include "dataplane/sched/policy/traits.hpp"

namespace hoplax::sched {

/// Packets that are passing through go before those that enter the network here.
class TransitPriority : public PolicyTraits {
public:
    static constexpr std::string_view name = "tp";

    explicit TransitPriority(std::size_t capacity) : transit_(capacity), entering_(capacity) {}

    void push(Packet& packet) { (packet.is_entering ? entering_ : transit_).push(packet); }
    Packet& pop(Ticks /*now*/) { return (transit_.empty() ? entering_ : transit_).pop(); }

private:
    PacketRing transit_;
    PacketRing entering_;
};

}  // namespace hoplax::sched
