#pragma once

#include <functional>
#include <optional>
#include <string_view>
#include <vector>

#include "control/kernel/netlink.hpp"
#include "os/address.hpp"

/// Linux's IPv4 routes and neighbours.
namespace hoplax::kernel {

struct Path {
    int link = 0;
    /// Unspecified if the destination is on the link.
    Ipv4Address gateway;
    std::uint16_t weight = 1;
    /// Linux passes it over.
    bool dead = false;

    /// Linux does not announce it when a path dies, so that is no part of a route's identity.
    friend bool operator==(const Path& a, const Path& b) {
        return a.link == b.link && a.gateway == b.gateway && a.weight == b.weight;
    }
};

struct Route {
    enum class Type : std::uint8_t {
        unicast,
        /// To the router itself, or a broadcast.
        local,
        blackhole,
        /// Only Linux can follow it: it rejects, or has an MTU, a tunnel or an IPv6 gateway.
        special,
    };

    Prefix to;
    Type type = Type::unicast;
    bool in_local_table = false;
    std::uint8_t tos = 0;
    std::uint8_t protocol = 0;
    std::uint32_t metric = 0;
    std::vector<Path> paths;

    friend bool operator==(const Route&, const Route&) = default;
};

/// None if the route is not IPv4, or is in neither the main nor the local table.
std::optional<Route> parse_route(const nlmsghdr& message);
/// `begin` is called first, and again if the dump has to start over.
void for_each_route(Netlink& netlink, const std::function<void()>& begin,
                    const std::function<void(Route)>& handler);

/// Never replaces a route. These return Linux's error, or 0.
int add_static_route(Netlink& netlink, Prefix to, Path path, std::uint32_t metric);
int remove_static_route(Netlink& netlink, Prefix to, Path path, std::uint32_t metric);

struct Neighbour {
    int link = 0;
    Ipv4Address address;
    /// Present while Linux would send to it.
    std::optional<MacAddress> mac;
    /// As `ip neighbour` names it, in lower case.
    std::string_view state;
};

/// None if it is not an IPv4 unicast neighbour.
std::optional<Neighbour> parse_neighbour(const nlmsghdr& message);
std::vector<Neighbour> list_neighbours(Netlink& netlink);

/// Tells Linux that packets go to a neighbour, so that it looks for it, or checks a stale entry, as
/// if they were its own.
void note_use(Netlink& netlink, int link, Ipv4Address address);

}  // namespace hoplax::kernel
