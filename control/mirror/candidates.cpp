#include "control/mirror/candidates.hpp"

#include <functional>
#include <tuple>

namespace hoplax {
namespace {

using kernel::Path;
using kernel::Route;

/// The lower wins.
std::tuple<std::uint64_t, int, std::uint32_t> rank_of(const Route& route) {
    return {route.sources, -route.tos, route.metric};
}

/// Linux does not announce it when a path dies, so that is no part of its identity.
bool is_same_path(const Path& a, const Path& b) {
    return a.link == b.link && a.gateway == b.gateway && a.encapsulates == b.encapsulates;
}

bool has_path(const Route& route, const Path& path) {
    return std::ranges::any_of(route.paths, std::bind_front(is_same_path, path));
}

/// Whether two of one rank may be the same route. IPv6 holds each path as a route of its own, and
/// tells of them together or singly.
bool may_be_same(const Route& a, const Route& b) {
    if (a.to.address.is_ipv6()) {
        return a.next_hop_object != 0 ? a.next_hop_object == b.next_hop_object
                                      : std::ranges::any_of(a.paths, [&](const Path& path) {
                                            return has_path(b, path);
                                        });
    }
    const auto identity = [](const Route& r) {
        return std::tie(r.type, r.protocol, r.mtu, r.next_hop_object, r.preferred_source);
    };
    return identity(a) == identity(b) &&
           std::ranges::equal(a.paths, b.paths, [](const Path& one, const Path& other) {
               return is_same_path(one, other) && one.weight == other.weight;
           });
}

auto same_as(const Route& route) {
    return [&route](const Route& other) { return may_be_same(route, other); };
}

}  // namespace

Candidates::Candidates(std::vector<Route> routes) : routes_(std::move(routes)) {
    if (!std::ranges::is_sorted(routes_, {}, rank_of)) {
        std::ranges::stable_sort(routes_, {}, rank_of);
    }
}

Candidates::Peers Candidates::peers_of(const Route& route) {
    return std::ranges::equal_range(routes_, rank_of(route), {}, rank_of);
}

void Candidates::add(Route route, RoutePlace place) {
    const Peers peers = peers_of(route);
    const auto same = std::ranges::find_if(peers, same_as(route));
    const bool is_ipv6 = route.to.address.is_ipv6();
    if (place == RoutePlace::replace && !peers.empty()) {
        // IPv6 replaces the first of its own kind, which it does not show. And a route whose
        // nexthop object changes is announced as replaced, wherever it stands.
        is_sure_ &=
            peers.size() == 1 || (!is_ipv6 && (same == peers.end() || same == peers.begin()));
        peers.front() = std::move(route);
    } else if (same == peers.end()) {
        routes_.insert(place == RoutePlace::last ? peers.end() : peers.begin(), std::move(route));
    } else if (is_ipv6) {
        add_ipv6(std::move(route));
    } else {
        is_sure_ = false;
    }
}

/// A path that joins others is announced with all of them, but with only its own MTU and
/// preference. The least MTU holds for all.
void Candidates::add_ipv6(Route route) {
    const Peers peers = peers_of(route);
    Route& former = *std::ranges::find_if(peers, same_as(route));
    is_sure_ &= std::ranges::count_if(peers, same_as(route)) == 1 &&
                std::ranges::all_of(former.paths, [&](const Path& path) {
                    return has_path(route, path) && !path.encapsulates;
                });
    route.mtu = kernel::least_mtu(route.mtu, former.mtu);
    route.has_preference |= former.has_preference;
    former = std::move(route);
}

void Candidates::remove(const Route& route) {
    const Peers peers = peers_of(route);
    if (std::ranges::count_if(peers, same_as(route)) != 1) {
        is_sure_ &= peers.empty();
    } else if (route.to.address.is_ipv6() && route.next_hop_object == 0) {
        remove_ipv6_paths(route);
    } else {
        routes_.erase(std::ranges::find_if(peers, same_as(route)));
    }
}

void Candidates::remove_ipv6_paths(const Route& route) {
    const auto holder = std::ranges::find_if(peers_of(route), same_as(route));
    is_sure_ &= std::erase_if(holder->paths, [&](const Path& path) {
                    return has_path(route, path);
                }) == route.paths.size();
    if (holder->paths.empty()) {
        routes_.erase(holder);
    } else if (holder->paths.size() == 1) {
        holder->paths.front().weight = 1;
    }
}

const Route* Candidates::best() const {
    const auto found = std::ranges::find_if_not(routes_, &Route::is_dead);
    return found == routes_.end() ? nullptr : &*found;
}

bool Candidates::has_rival(const Route& route) const {
    const bool is_backup = rank_of(route) != rank_of(routes_.front());
    return route.to.address.is_ipv6() && std::ranges::any_of(routes_, [&](const Route& other) {
               // A blackhole wins at any metric, and a nexthop object may be one.
               const bool may_outrank_a_backup =
                   route.has_preference || other.has_preference || other.next_hop_object != 0;
               const bool competes =
                   rank_of(other) == rank_of(route) || (is_backup && may_outrank_a_backup);
               // As when several links have one address.
               const bool ends_alike = route.type == Route::Type::local && other.type == route.type;
               return &other != &route && competes && !other.is_dead() && !ends_alike;
           });
}

}  // namespace hoplax
