#pragma once

#include <vector>

#include "ipopt/hop_by_hop.hpp"
#include "os/address.hpp"
#include "text/units.hpp"

namespace hoplax {

/// UDP probes with a budget, whose TTLs run out at each router of a path in turn. The ICMP error
/// quotes the header as it came there, and so tells what the routers before have spent.
struct WaitProbes {
    /// A router on the path, or the host at its end.
    struct Station {
        std::optional<IpAddress> address;
        std::size_t answers = 0;
        /// Of the probes that were quoted with their budget.
        std::vector<Duration> spent;

        std::optional<Duration> mean_spent() const;
    };

    /// Takes CAP_NET_RAW. Returns a station for each router, and one for the host.
    std::vector<Station> run() const;

    IpAddress host;
    int routers = 0;
    Budget budget = std::chrono::milliseconds(150);
    std::uint8_t ipv6_option = hop_by_hop::default_type;
    /// Of one probe to each station. Linux answers six at once, and then one a second.
    int rounds = 5;
    Duration interval = std::chrono::milliseconds(200);
};

}  // namespace hoplax
