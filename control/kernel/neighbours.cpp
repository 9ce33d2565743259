#include "control/kernel/neighbours.hpp"

#include <linux/neighbour.h>
#include <linux/rtnetlink.h>

#include <bit>

#include "control/kernel/attributes.hpp"

namespace hoplax::kernel {

std::optional<Neighbour> parse_neighbour(const nlmsghdr& message) {
    // In the order of the NUD_ bits.
    static constexpr auto states =
        std::to_array<std::string_view>({"incomplete", "reachable", "stale", "delay", "probe",
                                         "failed", "noarp", "permanent", "none"});
    const auto& header = header_of<ndmsg>(message);
    if ((header.ndm_family != AF_INET && header.ndm_family != AF_INET6) ||
        header.ndm_type != RTN_UNICAST || (header.ndm_flags & NTF_PROXY) != 0) {
        return std::nullopt;
    }
    const auto attributes = Attributes::after<ndmsg>(message);
    const auto mac = attributes.bytes(NDA_LLADDR);
    const bool usable = mac.size() == MacAddress::size && header.ndm_state != NUD_NONE &&
                        (header.ndm_state & (NUD_INCOMPLETE | NUD_FAILED)) == 0;
    return Neighbour{
        .link = header.ndm_ifindex,
        .address = attributes.address(NDA_DST),
        .mac = usable ? std::optional(MacAddress::load(mac.data())) : std::nullopt,
        .state = states.at(std::countr_zero(static_cast<std::uint8_t>(header.ndm_state)))};
}

std::vector<Neighbour> list_neighbours(Netlink& netlink) {
    return netlink.list({RTM_GETNEIGH, NLM_F_DUMP, ndmsg{}}, "neighbours", parse_neighbour);
}

std::optional<Neighbour> find_neighbour(Netlink& netlink, int link, const IpAddress& address) {
    const ndmsg header{.ndm_family = domain_of(address.family()), .ndm_ifindex = link};
    std::optional<Neighbour> found;
    netlink.ask(NetlinkRequest(RTM_GETNEIGH, 0, header).with(NDA_DST, address),
                [&](const nlmsghdr& message) { found = parse_neighbour(message); });
    return found;
}

int neighbour_table_size(Netlink& netlink, Family family) {
    std::uint32_t size = 1024;
    netlink.ask({RTM_GETNEIGHTBL, NLM_F_DUMP, ndtmsg{.ndtm_family = domain_of(family)}},
                [&](const nlmsghdr& message) {
                    if (const auto attributes = Attributes::after<ndtmsg>(message);
                        attributes.has(NDTA_THRESH3)) {
                        size = attributes.u32(NDTA_THRESH3);
                    }
                });
    return static_cast<int>(std::min(size, 1U << 24));
}

void note_use(Netlink& netlink, int link, const IpAddress& address) {
    ndmsg header{};
    header.ndm_family = domain_of(address.family());
    header.ndm_ifindex = link;
    header.ndm_flags = NTF_USE;
    netlink.ask(NetlinkRequest(RTM_NEWNEIGH, NLM_F_CREATE, header).with(NDA_DST, address));
}

int set_neighbour(Netlink& netlink, int link, const IpAddress& address, MacAddress mac) {
    ndmsg header{};
    header.ndm_family = domain_of(address.family());
    header.ndm_ifindex = link;
    header.ndm_state = NUD_PERMANENT;
    return netlink.ask(NetlinkRequest(RTM_NEWNEIGH, NLM_F_CREATE | NLM_F_REPLACE, header)
                           .with(NDA_DST, address)
                           .with(NDA_LLADDR, mac.bytes()));
}

}  // namespace hoplax::kernel
