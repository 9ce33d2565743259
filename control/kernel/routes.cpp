#include "control/kernel/routes.hpp"

#include <linux/nexthop.h>
#include <linux/rtnetlink.h>

#include "control/kernel/attributes.hpp"
#include "control/kernel/links.hpp"

namespace hoplax::kernel {
namespace {

Route::Type type_of(const rtmsg& header) {
    switch (header.rtm_type) {
        case RTN_UNICAST:
            return Route::Type::unicast;
        case RTN_LOCAL:
        case RTN_BROADCAST:
        case RTN_ANYCAST:
            return Route::Type::local;
        case RTN_BLACKHOLE:
            return Route::Type::blackhole;
        default:
            return Route::Type::rejects;
    }
}

void add_path(Route& route, const Attributes& attributes, int link, unsigned weight,
              unsigned flags) {
    const auto gateway = attributes.has(RTA_VIA) ? attributes.bytes(RTA_VIA).subspan(sizeof(rtvia))
                                                 : attributes.bytes(RTA_GATEWAY);
    route.paths.push_back({link, IpAddress::from_network(gateway),
                           static_cast<std::uint16_t>(weight), (flags & RTNH_F_DEAD) != 0,
                           attributes.has(RTA_ENCAP)});
}

void add_paths(Route& route, Attributes::Bytes paths) {
    while (paths.size() >= sizeof(rtnexthop)) {
        const auto& path = *reinterpret_cast<const rtnexthop*>(paths.data());
        add_path(route, Attributes(paths.first(path.rtnh_len).subspan(sizeof path)),
                 path.rtnh_ifindex, path.rtnh_hops + 1U, path.rtnh_flags);
        paths = paths.subspan(path.rtnh_len);
    }
}

NetlinkRequest route_request(int type, int flags, const StaticRoute& route) {
    rtmsg header{};
    header.rtm_family = domain_of(route.to.family());
    header.rtm_dst_len = route.to.length;
    header.rtm_table = RT_TABLE_MAIN;
    header.rtm_protocol = own_protocol;
    header.rtm_scope = route.gateway.is_unspecified() ? RT_SCOPE_LINK : RT_SCOPE_UNIVERSE;
    header.rtm_type = RTN_UNICAST;
    NetlinkRequest request(type, flags, header);
    request.with(RTA_DST, route.to.address)
        .with(RTA_OIF, route.link)
        .with(RTA_PRIORITY, route.metric);
    if (!route.gateway.is_unspecified()) {
        request.with(RTA_GATEWAY, route.gateway);
    }
    return request;
}

}  // namespace

std::uint8_t number_of(Table table) {
    constexpr std::array<std::uint8_t, 3> numbers{RT_TABLE_LOCAL, RT_TABLE_MAIN, RT_TABLE_DEFAULT};
    return numbers.at(static_cast<std::size_t>(table));
}

std::optional<Route> parse_route(const nlmsghdr& message) {
    const auto& header = header_of<rtmsg>(message);
    const auto* table = std::ranges::find(tables, header.rtm_table, number_of);
    if ((header.rtm_family != AF_INET && header.rtm_family != AF_INET6) ||
        (header.rtm_flags & RTM_F_CLONED) != 0 || table == tables.end()) {
        return std::nullopt;
    }
    const auto attributes = Attributes::after<rtmsg>(message);
    const Family family = header.rtm_family == AF_INET ? Family::ipv4 : Family::ipv6;
    Route route{
        .to = {attributes.has(RTA_DST) ? attributes.address(RTA_DST) : IpAddress::any(family),
               header.rtm_dst_len},
        .type = type_of(header),
        .table = *table,
        .tos = header.rtm_tos,
        .protocol = header.rtm_protocol,
        .mtu = static_cast<std::uint16_t>(
            std::min(attributes.nested(RTA_METRICS).u32(RTAX_MTU), 0xffffU)),
        .has_unknown_attribute = !attributes.has_only(
            {RTA_DST, RTA_SRC, RTA_OIF, RTA_GATEWAY, RTA_PRIORITY, RTA_PREFSRC, RTA_METRICS,
             RTA_MULTIPATH, RTA_FLOW, RTA_CACHEINFO, RTA_TABLE, RTA_VIA, RTA_PREF, RTA_ENCAP_TYPE,
             RTA_ENCAP, RTA_EXPIRES, RTA_PAD, RTA_NH_ID}),
        .has_preference = attributes.number<std::uint8_t>(RTA_PREF) != 0,
        .metric = attributes.u32(RTA_PRIORITY),
        .next_hop_object = attributes.u32(RTA_NH_ID),
        .preferred_source =
            family == Family::ipv4 ? attributes.address(RTA_PREFSRC).ipv4() : Ipv4Address(),
        .time_left =
            decltype(Route::time_left)(attributes.number<rta_cacheinfo>(RTA_CACHEINFO).rta_expires),
        .paths = {},
        .sources = attributes.address(RTA_SRC).hash() + header.rtm_src_len};
    if (route.next_hop_object == 0 && attributes.has(RTA_MULTIPATH)) {
        add_paths(route, attributes.bytes(RTA_MULTIPATH));
    } else if (route.next_hop_object == 0 && attributes.has(RTA_OIF)) {
        add_path(route, attributes, static_cast<int>(attributes.u32(RTA_OIF)), 1, header.rtm_flags);
    }
    return route;
}

int add_static_route(Netlink& netlink, const StaticRoute& route) {
    return netlink.ask(route_request(RTM_NEWROUTE, NLM_F_CREATE | NLM_F_EXCL, route));
}

int remove_static_route(Netlink& netlink, const StaticRoute& route) {
    return netlink.ask(route_request(RTM_DELROUTE, 0, route));
}

std::vector<StaticRoute> list_static_routes(Netlink& netlink) {
    const auto parse = [](const nlmsghdr& message) -> std::optional<StaticRoute> {
        const auto route = header_of<rtmsg>(message).rtm_protocol == own_protocol
                               ? parse_route(message)
                               : std::nullopt;
        if (!route || route->paths.size() != 1) {
            return std::nullopt;
        }
        const Path& path = route->paths.front();
        return StaticRoute{route->to, path.link, path.has_gateway() ? path.gateway : IpAddress(),
                           route->metric};
    };
    return netlink.list({RTM_GETROUTE, NLM_F_DUMP, rtmsg{}}, "routes", parse);
}

NextHopObject parse_next_hop_object(const nlmsghdr& message) {
    const auto attributes = Attributes::after<nhmsg>(message);
    NextHopObject object{attributes.u32(NHA_ID), attributes.has(NHA_BLACKHOLE)};
    if (attributes.has(NHA_OIF)) {
        object.path = {.link = static_cast<int>(attributes.u32(NHA_OIF)),
                       .gateway = attributes.address(NHA_GATEWAY),
                       .dead = (header_of<nhmsg>(message).nh_flags & RTNH_F_DEAD) != 0,
                       .encapsulates = attributes.has(NHA_ENCAP)};
    }
    const auto kind = attributes.number<std::uint16_t>(NHA_GROUP_TYPE);
    object.is_resilient = kind == NEXTHOP_GRP_TYPE_RES;
    if (kind != NEXTHOP_GRP_TYPE_MPATH && !object.is_resilient) {
        return object;
    }
    // Linux 6.12 gave the weight an upper byte, where older headers have a reserved one.
    struct Member {
        std::uint32_t id;
        std::uint16_t weight_less_one;
    };
    static_assert(sizeof(Member) == sizeof(nexthop_grp));
    for (auto group = attributes.bytes(NHA_GROUP); group.size() >= sizeof(Member);
         group = group.subspan(sizeof(Member))) {
        const auto& member = *reinterpret_cast<const Member*>(group.data());
        object.members.push_back(
            {member.id, static_cast<std::uint16_t>(std::min(member.weight_less_one + 1, 0xffff))});
    }
    return object;
}

std::vector<NextHopObject> list_next_hop_objects(Netlink& netlink) {
    return netlink.list(
        {RTM_GETNEXTHOP, NLM_F_DUMP, nhmsg{}}, "nexthop objects",
        [](const nlmsghdr& message) { return std::optional(parse_next_hop_object(message)); });
}

}  // namespace hoplax::kernel
