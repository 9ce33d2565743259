#pragma once

#include "dataplane/packet.hpp"

namespace hoplax::sched {

/// A packet with what the option has no room for. Under the policies and rules that only a
/// simulator can run, every packet is one.
struct Journey : Packet {
    /// In the queues before this one.
    Ticks waited = 0;
    /// How much longer than the mean it waited in them.
    Ticks offset = 0;
    /// How long it may wait in all.
    Ticks allowance = 0;
    /// This queue's place on the path, from 1.
    std::uint16_t hop = 1;
    std::uint16_t path_length = 1;

    static Journey& of(Packet& packet) { return static_cast<Journey&>(packet); }
    static const Journey& of(const Packet& packet) { return static_cast<const Journey&>(packet); }
};

}  // namespace hoplax::sched
