#include "control/kernel/multicast_routes.hpp"

#include <linux/rtnetlink.h>

#include "control/kernel/attributes.hpp"
#include "control/kernel/sysctl.hpp"

namespace hoplax::kernel {
namespace {

std::optional<MulticastRoute> parse_multicast_route(const nlmsghdr& message) {
    const auto& header = header_of<rtmsg>(message);
    const auto attributes = Attributes::after<rtmsg>(message);
    const std::uint32_t table = attributes.u32(RTA_TABLE);
    MulticastRoute route{attributes.address(RTA_DST), attributes.address(RTA_SRC),
                         static_cast<int>(attributes.u32(RTA_IIF))};
    if (!is_about_multicast_routes(message) || (header.rtm_flags & RTNH_F_UNRESOLVED) != 0 ||
        route.source.is_unspecified() ||
        (table != RT_TABLE_DEFAULT && (!route.group.is_ipv6() || table != RT_TABLE_MAIN))) {
        return std::nullopt;
    }
    for (auto paths = attributes.bytes(RTA_MULTIPATH); paths.size() >= sizeof(rtnexthop);) {
        const auto& path = *reinterpret_cast<const rtnexthop*>(paths.data());
        route.branches.push_back({path.rtnh_ifindex, path.rtnh_hops});
        paths = paths.subspan(path.rtnh_len);
    }
    return route;
}

}  // namespace

bool is_about_multicast_routes(const nlmsghdr& message) {
    const int family = header_of<rtmsg>(message).rtm_family;
    return family == RTNL_FAMILY_IPMR || family == RTNL_FAMILY_IP6MR;
}

std::vector<MulticastRoute> list_multicast_routes(Netlink& netlink) {
    std::vector<MulticastRoute> all;
    for (const auto& [name, family] :
         {std::pair<std::string, std::uint8_t>("ipv4", RTNL_FAMILY_IPMR),
          {"ipv6", RTNL_FAMILY_IP6MR}}) {
        if (read_sysctl(name + "/conf/all/mc_forwarding").value_or(0) != 0) {
            std::ranges::move(netlink.list({RTM_GETROUTE, NLM_F_DUMP, rtmsg{.rtm_family = family}},
                                           "multicast routes", parse_multicast_route),
                              std::back_inserter(all));
        }
    }
    return all;
}

}  // namespace hoplax::kernel
