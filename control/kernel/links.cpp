#include "control/kernel/links.hpp"

#include <linux/rtnetlink.h>
#include <net/if.h>
#include <net/if_arp.h>

#include "control/kernel/attributes.hpp"

namespace hoplax::kernel {
namespace {

NetlinkRequest link_request(int type, int link, unsigned flag = 0, bool on = false) {
    ifinfomsg header{};
    header.ifi_index = link;
    header.ifi_change = flag;
    header.ifi_flags = on ? flag : 0;
    return {type, 0, header};
}

NetlinkRequest address_request(int type, int flags, int link, Prefix address) {
    ifaddrmsg header{};
    header.ifa_family = domain_of(address.family());
    // As in IPv4, a configured address works from the start.
    header.ifa_flags = address.address.is_ipv6() ? IFA_F_NODAD : 0;
    header.ifa_prefixlen = address.length;
    header.ifa_index = static_cast<unsigned>(link);
    return NetlinkRequest(type, flags, header)
        .with(IFA_LOCAL, address.address)
        .with(IFA_ADDRESS, address.address);
}

std::optional<Link> answer_to(Netlink& netlink, NetlinkRequest request) {
    std::optional<Link> link;
    netlink.ask(std::move(request), [&](const nlmsghdr& message) { link = parse_link(message); });
    return link;
}

}  // namespace

Link parse_link(const nlmsghdr& message) {
    constexpr unsigned lower_up = 1U << 16;  // glibc lacks IFF_LOWER_UP
    const auto& header = header_of<ifinfomsg>(message);
    const auto attributes = Attributes::after<ifinfomsg>(message);
    const auto mac = attributes.bytes(IFLA_ADDRESS);
    const auto info = attributes.nested(IFLA_LINKINFO);
    const auto data = info.nested(IFLA_INFO_DATA);
    const std::string kind = info.text(IFLA_INFO_KIND);
    const bool parent_is_here = !attributes.has(IFLA_LINK_NETNSID);
    return {.index = header.ifi_index,
            .name = attributes.text(IFLA_IFNAME),
            .alias = attributes.text(IFLA_IFALIAS),
            .kind = kind,
            .parent = parent_is_here ? static_cast<int>(attributes.u32(IFLA_LINK)) : 0,
            .foreign_peer = parent_is_here ? 0 : static_cast<int>(attributes.u32(IFLA_LINK)),
            .foreign_namespace = static_cast<int>(attributes.u32(IFLA_LINK_NETNSID)),
            .master = static_cast<int>(attributes.u32(IFLA_MASTER)),
            .mac = mac.size() == MacAddress::size ? MacAddress::load(mac.data()) : MacAddress(),
            .mtu = attributes.u32(IFLA_MTU),
            .is_ethernet = header.ifi_type == ARPHRD_ETHER,
            .enabled = (header.ifi_flags & IFF_UP) != 0,
            .carrier = (header.ifi_flags & lower_up) != 0,
            .is_running = (header.ifi_flags & IFF_RUNNING) != 0,
            .carrier_changes = attributes.u32(IFLA_CARRIER_CHANGES),
            .all_multicast = (header.ifi_flags & IFF_ALLMULTI) != 0,
            .promiscuous = (header.ifi_flags & IFF_PROMISC) != 0,
            .is_vacant_tap = kind == "tun" && header.ifi_type == ARPHRD_ETHER &&
                             data.has(IFLA_TUN_NUM_QUEUES) && data.u32(IFLA_TUN_NUM_QUEUES) == 0 &&
                             data.u32(IFLA_TUN_NUM_DISABLED_QUEUES) == 0,
            .vlan = kind == "vlan" ? data.number<std::uint16_t>(IFLA_VLAN_ID) : std::uint16_t{0}};
}

std::optional<Link> find_link(Netlink& netlink, const std::string& name) {
    return answer_to(netlink,
                     link_request(RTM_GETLINK, 0).with(IFLA_IFNAME, name.c_str(), name.size() + 1));
}

std::optional<Link> find_link(Netlink& netlink, int index) {
    return answer_to(netlink, link_request(RTM_GETLINK, index));
}

/// A request that changes nothing still waits for the lock that changes hold.
void settle(Netlink& netlink) {
    constexpr int loopback = 1;
    netlink.ask(link_request(RTM_SETLINK, loopback));
}

std::vector<Link> settled_links(Netlink& netlink) {
    auto links =
        netlink.list({RTM_GETLINK, NLM_F_DUMP, ifinfomsg{}}, "interfaces",
                     [](const nlmsghdr& message) { return std::optional(parse_link(message)); });
    settle(netlink);
    return links;
}

int set_enabled(Netlink& netlink, int link, bool enabled) {
    return netlink.ask(link_request(RTM_SETLINK, link, IFF_UP, enabled));
}

int set_all_multicast(Netlink& netlink, int link, bool on) {
    return netlink.ask(link_request(RTM_SETLINK, link, IFF_ALLMULTI, on));
}

int set_promiscuous(Netlink& netlink, int link, bool on) {
    return netlink.ask(link_request(RTM_SETLINK, link, IFF_PROMISC, on));
}

int set_mtu(Netlink& netlink, int link, std::uint32_t mtu) {
    return netlink.ask(link_request(RTM_SETLINK, link).with(IFLA_MTU, mtu));
}

int set_mac(Netlink& netlink, int link, MacAddress mac) {
    return netlink.ask(link_request(RTM_SETLINK, link).with(IFLA_ADDRESS, mac.bytes()));
}

int set_alias(Netlink& netlink, int link, const std::string& alias) {
    return netlink.ask(
        link_request(RTM_SETLINK, link).with(IFLA_IFALIAS, alias.data(), alias.size()));
}

int move_link(Netlink& netlink, int link, int foreign_namespace) {
    return netlink.ask(
        link_request(RTM_SETLINK, link).with(IFLA_TARGET_NETNSID, foreign_namespace));
}

int add_address(Netlink& netlink, int link, Prefix address) {
    return netlink.ask(address_request(RTM_NEWADDR, NLM_F_CREATE | NLM_F_EXCL, link, address)
                           .with(IFA_PROTO, own_protocol));
}

int remove_address(Netlink& netlink, int link, Prefix address) {
    return netlink.ask(address_request(RTM_DELADDR, 0, link, address));
}

std::optional<Address> parse_address(const nlmsghdr& message) {
    const auto& header = header_of<ifaddrmsg>(message);
    if (header.ifa_family != AF_INET && header.ifa_family != AF_INET6) {
        return std::nullopt;
    }
    const auto attributes = Attributes::after<ifaddrmsg>(message);
    // Where both are there, the other is the peer's.
    return Address{static_cast<int>(header.ifa_index),
                   {attributes.address(attributes.has(IFA_LOCAL) ? IFA_LOCAL : IFA_ADDRESS),
                    header.ifa_prefixlen},
                   attributes.number<std::uint8_t>(IFA_PROTO) == own_protocol};
}

std::vector<Address> list_addresses(Netlink& netlink, Family family) {
    const auto parse = [family](const nlmsghdr& message) {
        // A kernel without the family lists the others.
        return header_of<ifaddrmsg>(message).ifa_family == domain_of(family)
                   ? parse_address(message)
                   : std::nullopt;
    };
    return netlink.list({RTM_GETADDR, NLM_F_DUMP, ifaddrmsg{.ifa_family = domain_of(family)}},
                        "addresses", parse);
}

std::vector<Address> addresses_of(Netlink& netlink, int link, Family family) {
    std::vector<Address> addresses = list_addresses(netlink, family);
    std::erase_if(addresses, [link](const Address& address) { return address.link != link; });
    return addresses;
}

}  // namespace hoplax::kernel
