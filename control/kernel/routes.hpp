#pragma once

#include <algorithm>
#include <functional>
#include <optional>
#include <tuple>
#include <vector>

#include "control/kernel/netlink.hpp"
#include "os/address.hpp"

/// Linux's unicast routes, and the nexthop objects that they may name.
namespace hoplax::kernel {

struct Path {
    int link = 0;
    /// Unspecified if the destination is on the link.
    IpAddress gateway;
    std::uint16_t weight = 1;
    /// Linux passes it over.
    bool dead = false;
    /// Packets get another header, such as a tunnel's or MPLS's.
    bool encapsulates = false;

    bool has_gateway() const { return !gateway.is_unspecified(); }

    /// Linux does not announce it when a path dies, so that is no part of a route's identity.
    friend bool operator==(const Path& a, const Path& b) {
        return a.link == b.link && a.gateway == b.gateway && a.weight == b.weight &&
               a.encapsulates == b.encapsulates;
    }
};

struct Route {
    enum class Type : std::uint8_t {
        unicast,
        /// To the router itself, or a broadcast.
        local,
        blackhole,
        /// Unreachable, prohibit, throw and so on.
        rejects,
    };

    static constexpr std::uint8_t from_advertisement = 9;

    Prefix to;
    Type type = Type::unicast;
    bool in_local_table = false;
    std::uint8_t tos = 0;
    std::uint8_t protocol = 0;
    std::uint32_t metric = 0;
    /// Zero if it has none of its own.
    std::uint16_t mtu = 0;
    /// Zero if it names none. Otherwise Linux may leave the paths out.
    std::uint32_t next_hop_object = 0;
    std::vector<Path> paths;
    /// Not zero if it is only for packets from some sources, as IPv6 allows. It stands for those.
    std::uint64_t sources = 0;

    /// Linux tells of IPv6's equal-cost paths as it holds them: as routes that come and go singly.
    bool can_have_siblings() const {
        return to.address.is_ipv6() && type == Type::unicast && next_hop_object == 0 &&
               sources == 0 && protocol != from_advertisement && !paths.empty() &&
               paths.front().has_gateway();
    }

    bool is_dead() const {
        return type == Type::unicast && !paths.empty() && std::ranges::all_of(paths, &Path::dead);
    }

    /// An object's paths can change while the route stays the same.
    friend bool operator==(const Route& a, const Route& b) {
        const auto identity = [](const Route& r) {
            return std::tie(r.to, r.type, r.in_local_table, r.tos, r.protocol, r.metric, r.mtu,
                            r.next_hop_object, r.sources);
        };
        return identity(a) == identity(b) && (a.next_hop_object != 0 || a.paths == b.paths);
    }
};

/// None if the route is in neither the main nor the local table, or is one of IPv6 that no packet
/// is forwarded by.
std::optional<Route> parse_route(const nlmsghdr& message);
/// `begin` is called first, and again if the dump has to start over.
void for_each_route(Netlink& netlink, bool with_ipv6, const std::function<void()>& begin,
                    const std::function<void(Route)>& handler);

/// A route that hoplaxd adds.
struct StaticRoute {
    Prefix to;
    int link = 0;
    /// Unspecified if the destination is on the link.
    IpAddress gateway;
    std::uint32_t metric = 0;

    friend bool operator==(const StaticRoute&, const StaticRoute&) = default;
};

/// Never replaces a route. These return Linux's error, or 0.
int add_static_route(Netlink& netlink, const StaticRoute& route);
int remove_static_route(Netlink& netlink, const StaticRoute& route);

/// Those that any hoplaxd has added.
std::vector<StaticRoute> list_static_routes(Netlink& netlink);

/// What `ip nexthop` makes: a path, a blackhole, or a group of others.
struct NextHopObject {
    struct Member {
        std::uint32_t id;
        std::uint16_t weight;
    };

    std::uint32_t id = 0;
    bool is_blackhole = false;
    std::optional<Path> path;
    std::vector<Member> members;
};

NextHopObject parse_next_hop_object(const nlmsghdr& message);
std::vector<NextHopObject> list_next_hop_objects(Netlink& netlink);

}  // namespace hoplax::kernel
