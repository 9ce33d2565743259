#pragma once

#include "tests/support/host.hpp"

namespace hoplax::test {

/// Of the /24 networks from 20.0.0.0 on.
constexpr Ipv4Address route_number(std::uint32_t number) {
    return Ipv4Address(0x1400'0000 + (number << 8));
}

/// The first `count` of those, many to a system call, as FRR adds them.
void add_routes_in_batches(const Host& host, std::uint32_t count, Ipv4Address gateway);

/// The same for any routes. The interface may be left empty.
void add_routes_in_batches(const Host& host, const std::vector<Prefix>& all,
                           const IpAddress& gateway, const std::string& interface);

}  // namespace hoplax::test
