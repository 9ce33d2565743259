#pragma once

#include <algorithm>

#include "dataplane/packet.hpp"

namespace hoplax::sched {

/// A place in the order of arrival.
struct Stamp {
    Ticks arrival = -never;
    std::size_t serial = 0;

    /// Sets aside the places for so many packets that come now, and returns the first.
    Stamp take(std::size_t count, Ticks now) {
        // When a tick runs out of serial numbers, it borrows the next tick.
        if (now > arrival || serial + count > 0xffff) {
            *this = {std::max(now, arrival + 1), 0};
        }
        serial += count;
        return {arrival, serial - count};
    }

    void put_on(Packet& packet) {
        packet.arrival = arrival;
        packet.serial = static_cast<std::uint16_t>(serial++);
    }
};

}  // namespace hoplax::sched
