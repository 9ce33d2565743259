#pragma once

#include <optional>
#include <string_view>
#include <vector>

#include "control/kernel/netlink.hpp"
#include "os/address.hpp"

/// Linux's neighbours.
namespace hoplax::kernel {

struct Neighbour {
    int link = 0;
    IpAddress address;
    /// Present while Linux would send to it.
    std::optional<MacAddress> mac;
    /// As `ip neighbour` names it, in lower case.
    std::string_view state;
};

/// None if it is not an IP unicast neighbour.
std::optional<Neighbour> parse_neighbour(const nlmsghdr& message);
/// Linux may skip some if others go meanwhile, and does not say so.
std::vector<Neighbour> list_neighbours(Netlink& netlink);
std::optional<Neighbour> find_neighbour(Netlink& netlink, int link, const IpAddress& address);

/// How many it can hold, on all interfaces: `gc_thresh3`, which only the first namespace has as a
/// file.
int neighbour_table_size(Netlink& netlink, Family family);

/// Tells Linux that packets go to a neighbour, so that it looks for it, or checks a stale entry, as
/// if they were its own.
void note_use(Netlink& netlink, int link, const IpAddress& address);

/// Makes a permanent entry. Returns Linux's error, or 0.
int set_neighbour(Netlink& netlink, int link, const IpAddress& address, MacAddress mac);

}  // namespace hoplax::kernel
