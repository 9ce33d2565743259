#pragma once

#include <optional>
#include <string>

#include "control/kernel/netlink.hpp"
#include "os/address.hpp"

/// Linux's network interfaces and their addresses.
namespace hoplax::kernel {

/// Marks the addresses and routes that hoplaxd adds, so that the next one knows them. It is the
/// option's type.
inline constexpr std::uint8_t own_protocol = 138;

struct Link {
    int index = 0;
    std::string name;
    std::string alias;
    /// "veth", "tun" and so on. Empty for a physical device.
    std::string kind;
    /// The link that it stands on, if that is in this namespace.
    int parent = 0;
    /// That of a veth's peer in another namespace, and what this one calls that namespace.
    int foreign_peer = 0;
    int foreign_namespace = 0;
    /// The bridge, bond or VRF that it is a port of.
    int master = 0;
    MacAddress mac;
    std::uint32_t mtu = 0;
    bool is_ethernet = false;
    bool enabled = false;
    bool carrier = false;
    /// Linux has acted on its carrier, which it does a moment later, and it is not dormant.
    bool is_running = false;
    std::uint32_t carrier_changes = 0;
    bool all_multicast = false;
    bool promiscuous = false;
    /// A TAP that can have several queues, and that no process has open.
    bool is_vacant_tap = false;
    /// Of an interface of the kind "vlan".
    std::uint16_t vlan = 0;

    /// As keepalived and FRR make one for each VRRP router.
    bool is_macvlan_on(int link) const { return kind == "macvlan" && parent == link; }

    friend bool operator==(const Link&, const Link&) = default;
};

Link parse_link(const nlmsghdr& message);
std::optional<Link> find_link(Netlink& netlink, const std::string& name);
std::optional<Link> find_link(Netlink& netlink, int index);

/// Returns once Linux has finished the change that it is making, if any. It announces a link's
/// fall, for one, before it takes out the routes.
void settle(Netlink& netlink);
/// All links, after that.
std::vector<Link> settled_links(Netlink& netlink);

// These return Linux's error, or 0.

int set_enabled(Netlink& netlink, int link, bool enabled);
int set_all_multicast(Netlink& netlink, int link, bool on);
int set_promiscuous(Netlink& netlink, int link, bool on);
int set_mtu(Netlink& netlink, int link, std::uint32_t mtu);
int set_mac(Netlink& netlink, int link, MacAddress mac);
int set_alias(Netlink& netlink, int link, const std::string& alias);
int move_link(Netlink& netlink, int link, int foreign_namespace);
int add_address(Netlink& netlink, int link, Prefix address);
int remove_address(Netlink& netlink, int link, Prefix address);

struct Address {
    int link = 0;
    Prefix prefix;
    /// `add_address` added it. Linux before 5.18 does not say.
    bool is_ours = false;
};

/// None unless it is of IPv4 or IPv6.
std::optional<Address> parse_address(const nlmsghdr& message);
std::vector<Address> list_addresses(Netlink& netlink, Family family);
std::vector<Address> addresses_of(Netlink& netlink, int link, Family family = Family::ipv4);

}  // namespace hoplax::kernel
