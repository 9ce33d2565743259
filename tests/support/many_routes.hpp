#pragma once

#include "tests/support/host.hpp"
#include "tests/support/workload.hpp"

namespace hoplax::test {

/// The first `count` of `route_number`, many to a system call, as FRR adds them.
void add_routes_in_batches(const Host& host, std::uint32_t count, Ipv4Address gateway);

/// The same for any routes. The interface may be left empty.
void add_routes_in_batches(const Host& host, const std::vector<Prefix>& all,
                           const IpAddress& gateway, const std::string& interface);

}  // namespace hoplax::test
