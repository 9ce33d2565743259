#pragma once

#include <linux/rtnetlink.h>

#include "control/kernel/attributes.hpp"
#include "control/kernel/netlink.hpp"

namespace hoplax::test {

/// What Linux would do with one packet, as `ip route get` shows it.
struct LinuxAnswer {
    enum class Kind : std::uint8_t { forward, local, blackhole, no_route, other };

    Kind kind = Kind::other;
    int link = 0;
    /// The gateway, or else the destination.
    IpAddress neighbour;
    /// Zero if the route has none.
    std::uint32_t mtu = 0;

    /// `variant` picks the packet's source and TOS.
    static LinuxAnswer to(Netlink& netlink, int in, const IpAddress& destination, int variant) {
        const bool is_ipv6 = destination.is_ipv6();
        const IpAddress source = *IpAddress::parse(
            is_ipv6 ? fmt::format("2001:db{}::{:x}", 8 + variant % 2, variant)
                    : fmt::format("198.18.{}.{}", variant / 250, 1 + variant % 250));
        const rtmsg header{
            .rtm_family = domain_of(destination.family()),
            .rtm_dst_len = destination.width(),
            .rtm_src_len = source.width(),
            .rtm_tos = static_cast<std::uint8_t>(!is_ipv6 && variant % 2 == 1 ? 0x10 : 0)};
        LinuxAnswer answer;
        const int error =
            netlink.ask(NetlinkRequest(RTM_GETROUTE, 0, header)
                            .with(RTA_DST, destination)
                            .with(RTA_SRC, source)
                            .with(RTA_IIF, in),
                        [&](const nlmsghdr& message) { answer = read(message, destination); });
        if (error == EINVAL || error == ENETUNREACH) {
            answer.kind = error == EINVAL ? Kind::blackhole : Kind::no_route;
        }
        return answer;
    }

private:
    static LinuxAnswer read(const nlmsghdr& message, const IpAddress& destination) {
        const int type = header_of<rtmsg>(message).rtm_type;
        if (type != RTN_UNICAST) {
            const bool is_local = type == RTN_LOCAL || type == RTN_BROADCAST || type == RTN_ANYCAST;
            return {is_local ? Kind::local : Kind::other};
        }
        const auto attributes = Attributes::after<rtmsg>(message);
        const auto gateway = attributes.has(RTA_VIA)
                                 ? attributes.bytes(RTA_VIA).subspan(sizeof(rtvia))
                                 : attributes.bytes(RTA_GATEWAY);
        return {attributes.has(RTA_ENCAP) ? Kind::other : Kind::forward,
                static_cast<int>(attributes.u32(RTA_OIF)),
                gateway.empty() ? destination : IpAddress::from_network(gateway),
                attributes.nested(RTA_METRICS).u32(RTAX_MTU)};
    }
};

}  // namespace hoplax::test
