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
    header.ifa_family = AF_INET;
    header.ifa_prefixlen = address.length;
    header.ifa_index = static_cast<unsigned>(link);
    return NetlinkRequest(type, flags, header)
        .with(IFA_LOCAL, address.address.network_order())
        .with(IFA_ADDRESS, address.address.network_order());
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
    return {.index = header.ifi_index,
            .name = attributes.text(IFLA_IFNAME),
            .kind = attributes.nested(IFLA_LINKINFO).text(IFLA_INFO_KIND),
            .mac = mac.size() == MacAddress::size ? MacAddress::load(mac.data()) : MacAddress(),
            .mtu = attributes.u32(IFLA_MTU),
            .is_ethernet = header.ifi_type == ARPHRD_ETHER,
            .enabled = (header.ifi_flags & IFF_UP) != 0,
            .carrier = (header.ifi_flags & lower_up) != 0,
            .all_multicast = (header.ifi_flags & IFF_ALLMULTI) != 0};
}

std::optional<Link> find_link(Netlink& netlink, const std::string& name) {
    return answer_to(netlink,
                     link_request(RTM_GETLINK, 0).with(IFLA_IFNAME, name.c_str(), name.size() + 1));
}

std::optional<Link> find_link(Netlink& netlink, int index) {
    return answer_to(netlink, link_request(RTM_GETLINK, index));
}

std::vector<Link> settled_links(Netlink& netlink) {
    std::vector<Link> links;
    netlink.require({RTM_GETLINK, NLM_F_DUMP, ifinfomsg{}}, "list interfaces",
                    [&](const nlmsghdr& message) { links.push_back(parse_link(message)); });
    constexpr int loopback = 1;
    find_link(netlink, loopback);  // unlike a dump, this waits for the lock that changes hold
    return links;
}

int set_enabled(Netlink& netlink, int link, bool enabled) {
    return netlink.ask(link_request(RTM_SETLINK, link, IFF_UP, enabled));
}

int set_all_multicast(Netlink& netlink, int link, bool on) {
    return netlink.ask(link_request(RTM_SETLINK, link, IFF_ALLMULTI, on));
}

int set_mtu(Netlink& netlink, int link, std::uint32_t mtu) {
    return netlink.ask(link_request(RTM_SETLINK, link).with(IFLA_MTU, mtu));
}

int set_mac(Netlink& netlink, int link, MacAddress mac) {
    return netlink.ask(link_request(RTM_SETLINK, link).with(IFLA_ADDRESS, mac.bytes()));
}

int add_address(Netlink& netlink, int link, Prefix address) {
    return netlink.ask(address_request(RTM_NEWADDR, NLM_F_CREATE | NLM_F_EXCL, link, address));
}

int remove_address(Netlink& netlink, int link, Prefix address) {
    return netlink.ask(address_request(RTM_DELADDR, 0, link, address));
}

std::optional<Prefix> any_address(Netlink& netlink, int link) {
    ifaddrmsg wanted{};
    wanted.ifa_family = AF_INET;
    std::optional<Prefix> found;
    netlink.require({RTM_GETADDR, NLM_F_DUMP, wanted}, "list addresses",
                    [&](const nlmsghdr& message) {
                        const auto& header = header_of<ifaddrmsg>(message);
                        if (static_cast<int>(header.ifa_index) == link) {
                            const auto bits = Attributes::after<ifaddrmsg>(message).u32(IFA_LOCAL);
                            found = Prefix{Ipv4Address::from_network(bits), header.ifa_prefixlen};
                        }
                    });
    return found;
}

}  // namespace hoplax::kernel
