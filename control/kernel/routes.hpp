#pragma once

#include <algorithm>
#include <chrono>
#include <optional>
#include <vector>

#include "control/kernel/netlink.hpp"
#include "os/address.hpp"

/// Linux's unicast routes, and the nexthop objects that they may name.
namespace hoplax::kernel {

/// The tables that Linux's usual rules name, in the order in which it consults them.
enum class Table : std::uint8_t {
    local,
    main,
    /// The one called `default`.
    fallback,
};

inline constexpr std::array tables{Table::local, Table::main, Table::fallback};

/// As Linux numbers it.
std::uint8_t number_of(Table table);

struct Path {
    int link = 0;
    /// Unspecified if the destination is on the link.
    IpAddress gateway;
    std::uint16_t weight = 1;
    /// Linux passes it over.
    bool dead = false;
    /// Packets get another header, such as a tunnel's or MPLS's.
    bool encapsulates = false;
    /// In a resilient group, the number of its nexthop object. Otherwise zero.
    std::uint32_t resilient_member = 0;

    bool has_gateway() const { return !gateway.is_unspecified(); }

    friend bool operator==(const Path&, const Path&) = default;
};

/// The routes of one key stand in one list, of which Linux takes the first that works.
struct RouteKey {
    Table table = Table::main;
    Prefix to;
    /// They are only for packets from some sources, as IPv6 allows.
    bool is_by_source = false;

    friend auto operator<=>(const RouteKey&, const RouteKey&) = default;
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

    Prefix to;
    Type type = Type::unicast;
    Table table = Table::main;
    std::uint8_t tos = 0;
    std::uint8_t protocol = 0;
    /// Zero if it has none of its own.
    std::uint16_t mtu = 0;
    bool has_unknown_attribute = false;
    /// Of IPv6: its router preference is high or low (RFC 4191).
    bool has_preference = false;
    std::uint32_t metric = 0;
    /// Zero if it names none. Otherwise the paths are the object's, and are left out here.
    std::uint32_t next_hop_object = 0;
    /// Of IPv4, where the route goes when this address does.
    Ipv4Address preferred_source;
    /// Zero if it stays. Linux keeps an expired route for a while, unused.
    std::chrono::duration<std::int32_t, std::centi> time_left{};
    std::vector<Path> paths;
    /// Not zero if it is only for packets from some sources. It stands for those.
    std::uint64_t sources = 0;

    RouteKey key() const { return {table, to, sources != 0}; }
    bool is_on_link() const {
        return type == Type::unicast && paths.size() == 1 && !paths.front().has_gateway();
    }
    bool is_dead() const { return !paths.empty() && std::ranges::all_of(paths, &Path::dead); }

    friend bool operator==(const Route&, const Route&) = default;
};

/// Of two, where zero is none.
constexpr std::uint16_t least_mtu(std::uint16_t one, std::uint16_t other) {
    return one == 0 || other == 0 ? std::max(one, other) : std::min(one, other);
}

/// None if the route is in another table than those above.
std::optional<Route> parse_route(const nlmsghdr& message);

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

        friend bool operator==(const Member&, const Member&) = default;
    };

    std::uint32_t id = 0;
    bool is_blackhole = false;
    std::optional<Path> path;
    /// Empty for a kind of group that is unknown here.
    std::vector<Member> members;
    /// When a member goes, the flows of the others stay where they are.
    bool is_resilient = false;

    friend bool operator==(const NextHopObject&, const NextHopObject&) = default;
};

NextHopObject parse_next_hop_object(const nlmsghdr& message);
std::vector<NextHopObject> list_next_hop_objects(Netlink& netlink);

}  // namespace hoplax::kernel
