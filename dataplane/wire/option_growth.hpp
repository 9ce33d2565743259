#pragma once

#include "ipopt/hop_by_hop.hpp"
#include "os/address.hpp"

namespace hoplax {

/// The most bytes that a packet of this family grows by with the option.
constexpr std::size_t option_growth(Family family) {
    return family == Family::ipv4 ? Option::size : hop_by_hop::lone_size;
}

}  // namespace hoplax
