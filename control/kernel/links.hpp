#pragma once

#include <optional>
#include <string>

#include "control/kernel/netlink.hpp"
#include "os/address.hpp"

/// Linux's network interfaces and their addresses.
namespace hoplax::kernel {

struct Link {
    int index = 0;
    std::string name;
    /// "veth", "tun" and so on. Empty for a physical device.
    std::string kind;
    MacAddress mac;
    std::uint32_t mtu = 0;
    bool is_ethernet = false;
    bool enabled = false;
    bool carrier = false;
    bool all_multicast = false;

    friend bool operator==(const Link&, const Link&) = default;
};

Link parse_link(const nlmsghdr& message);
std::optional<Link> find_link(Netlink& netlink, const std::string& name);
std::optional<Link> find_link(Netlink& netlink, int index);

/// All links, once Linux has finished what it is doing to them. It announces a link's fall before
/// it takes out the routes.
std::vector<Link> settled_links(Netlink& netlink);

// These return Linux's error, or 0.

int set_enabled(Netlink& netlink, int link, bool enabled);
int set_all_multicast(Netlink& netlink, int link, bool on);
int set_mtu(Netlink& netlink, int link, std::uint32_t mtu);
int set_mac(Netlink& netlink, int link, MacAddress mac);
int add_address(Netlink& netlink, int link, Prefix address);
int remove_address(Netlink& netlink, int link, Prefix address);

/// One of the link's IPv4 addresses, if it has any.
std::optional<Prefix> any_address(Netlink& netlink, int link);

}  // namespace hoplax::kernel
