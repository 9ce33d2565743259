#pragma once

#include <bitset>
#include <chrono>

#include "dataplane/indices.hpp"
#include "ipopt/option.hpp"
#include "os/rate.hpp"

namespace hoplax {

/// What the workers do for an admitted stream.
struct StreamTerms {
    InterfaceIndex in{};
    /// Those that have admitted it. With none, its packets are only kept to best effort.
    std::bitset<max_ports> ports;
    /// To its furthest receiver, this router included.
    Hops hops;

    /// This router holds it to its bucket, and gives it the option. The rest is only for that.
    bool is_first = false;
    Rate rate{1000};
    std::uint32_t burst = 0;
    /// A shorter packet counts as this long.
    std::uint16_t least_size = 0;
    std::chrono::microseconds delay{};
    Timing timing = Timing::deadline;
    std::uint8_t flags = 0;

    friend bool operator==(const StreamTerms&, const StreamTerms&) = default;
};

}  // namespace hoplax
