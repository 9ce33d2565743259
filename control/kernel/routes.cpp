#include "control/kernel/routes.hpp"

#include <linux/neighbour.h>
#include <linux/rtnetlink.h>

#include <bit>

#include "control/kernel/attributes.hpp"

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
            return Route::Type::special;
    }
}

void add_path(Route& route, const Attributes& attributes, int link, unsigned weight,
              unsigned flags) {
    route.paths.push_back({link, Ipv4Address::from_network(attributes.u32(RTA_GATEWAY)),
                           static_cast<std::uint16_t>(weight), (flags & RTNH_F_DEAD) != 0});
    if (attributes.has(RTA_VIA) || attributes.has(RTA_ENCAP)) {
        route.type = Route::Type::special;
    }
}

void add_paths(Route& route, Attributes::Bytes paths) {
    while (paths.size() >= sizeof(rtnexthop)) {
        const auto& path = *reinterpret_cast<const rtnexthop*>(paths.data());
        add_path(route, Attributes(paths.first(path.rtnh_len).subspan(sizeof path)),
                 path.rtnh_ifindex, path.rtnh_hops + 1U, path.rtnh_flags);
        paths = paths.subspan(path.rtnh_len);
    }
}

NetlinkRequest route_request(int type, int flags, Prefix to, Path path, std::uint32_t metric) {
    rtmsg header{};
    header.rtm_family = AF_INET;
    header.rtm_dst_len = to.length;
    header.rtm_table = RT_TABLE_MAIN;
    header.rtm_protocol = RTPROT_STATIC;
    header.rtm_scope = path.gateway.is_unspecified() ? RT_SCOPE_LINK : RT_SCOPE_UNIVERSE;
    header.rtm_type = RTN_UNICAST;
    NetlinkRequest request(type, flags, header);
    request.with(RTA_DST, to.address.network_order())
        .with(RTA_OIF, path.link)
        .with(RTA_PRIORITY, metric);
    if (!path.gateway.is_unspecified()) {
        request.with(RTA_GATEWAY, path.gateway.network_order());
    }
    return request;
}

}  // namespace

std::optional<Route> parse_route(const nlmsghdr& message) {
    const auto& header = header_of<rtmsg>(message);
    if (header.rtm_family != AF_INET || (header.rtm_flags & RTM_F_CLONED) != 0 ||
        (header.rtm_table != RT_TABLE_MAIN && header.rtm_table != RT_TABLE_LOCAL)) {
        return std::nullopt;
    }
    const auto attributes = Attributes::after<rtmsg>(message);
    Route route{.to = {Ipv4Address::from_network(attributes.u32(RTA_DST)), header.rtm_dst_len},
                .type = type_of(header),
                .in_local_table = header.rtm_table == RT_TABLE_LOCAL,
                .tos = header.rtm_tos,
                .protocol = header.rtm_protocol,
                .metric = attributes.u32(RTA_PRIORITY),
                .paths = {}};
    if (attributes.has(RTA_MULTIPATH)) {
        add_paths(route, attributes.bytes(RTA_MULTIPATH));
    } else if (attributes.has(RTA_OIF)) {
        add_path(route, attributes, static_cast<int>(attributes.u32(RTA_OIF)), 1, header.rtm_flags);
    }
    if (route.type == Route::Type::unicast &&
        (route.paths.empty() || attributes.nested(RTA_METRICS).has(RTAX_MTU))) {
        route.type = Route::Type::special;
    }
    return route;
}

void for_each_route(Netlink& netlink, const std::function<void()>& begin,
                    const std::function<void(Route)>& handler) {
    netlink.dump({RTM_GETROUTE, NLM_F_DUMP, rtmsg{.rtm_family = AF_INET}}, "routes", begin,
                 [&](const nlmsghdr& message) {
                     if (auto route = parse_route(message)) {
                         handler(std::move(*route));
                     }
                 });
}

int add_static_route(Netlink& netlink, Prefix to, Path path, std::uint32_t metric) {
    return netlink.ask(route_request(RTM_NEWROUTE, NLM_F_CREATE | NLM_F_EXCL, to, path, metric));
}

int remove_static_route(Netlink& netlink, Prefix to, Path path, std::uint32_t metric) {
    return netlink.ask(route_request(RTM_DELROUTE, 0, to, path, metric));
}

std::optional<Neighbour> parse_neighbour(const nlmsghdr& message) {
    // In the order of the NUD_ bits.
    static constexpr auto states =
        std::to_array<std::string_view>({"incomplete", "reachable", "stale", "delay", "probe",
                                         "failed", "noarp", "permanent", "none"});
    const auto& header = header_of<ndmsg>(message);
    if (header.ndm_family != AF_INET || header.ndm_type != RTN_UNICAST ||
        (header.ndm_flags & NTF_PROXY) != 0) {
        return std::nullopt;
    }
    const auto attributes = Attributes::after<ndmsg>(message);
    const auto mac = attributes.bytes(NDA_LLADDR);
    const bool usable = mac.size() == MacAddress::size && header.ndm_state != NUD_NONE &&
                        (header.ndm_state & (NUD_INCOMPLETE | NUD_FAILED)) == 0;
    return Neighbour{
        .link = header.ndm_ifindex,
        .address = Ipv4Address::from_network(attributes.u32(NDA_DST)),
        .mac = usable ? std::optional(MacAddress::load(mac.data())) : std::nullopt,
        .state = states.at(std::countr_zero(static_cast<std::uint8_t>(header.ndm_state)))};
}

std::vector<Neighbour> list_neighbours(Netlink& netlink) {
    return netlink.list({RTM_GETNEIGH, NLM_F_DUMP, ndmsg{.ndm_family = AF_INET}}, "neighbours",
                        parse_neighbour);
}

void note_use(Netlink& netlink, int link, Ipv4Address address) {
    ndmsg header{};
    header.ndm_family = AF_INET;
    header.ndm_ifindex = link;
    header.ndm_flags = NTF_USE;
    netlink.ask(
        NetlinkRequest(RTM_NEWNEIGH, NLM_F_CREATE, header).with(NDA_DST, address.network_order()));
}

}  // namespace hoplax::kernel
