#pragma once

#include "control/kernel/netlink.hpp"

/// The multicast routes that a daemon such as smcroute or pimd has given Linux.
namespace hoplax::kernel {

struct MulticastRoute {
    struct Branch {
        int link;
        std::uint8_t threshold;
    };

    IpAddress group;
    IpAddress source;
    int in = 0;
    std::vector<Branch> branches;
};

bool is_about_multicast_routes(const nlmsghdr& message);

/// Those of the default table that name a source, for as long as Linux forwards by them.
std::vector<MulticastRoute> list_multicast_routes(Netlink& netlink);

}  // namespace hoplax::kernel
