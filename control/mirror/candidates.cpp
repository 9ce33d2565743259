#include "control/mirror/candidates.hpp"

namespace hoplax {
namespace {

/// The lower wins.
auto rank_of(const kernel::Route& route) {
    return std::tuple(!route.in_local_table, route.sources == 0, -route.tos, route.metric);
}

auto rank_of_candidate(const RouteCandidate& candidate) {
    return rank_of(candidate.route);
}

/// The one that holds the paths of `route`'s siblings, or the end.
auto siblings_of(std::vector<RouteCandidate>& candidates, const kernel::Route& route) {
    return std::ranges::find_if(candidates, [&](const RouteCandidate& one) {
        return route.can_have_siblings() && one.route.can_have_siblings() &&
               rank_of(one.route) == rank_of(route);
    });
}

void take_out(std::vector<kernel::Path>& paths, const std::vector<kernel::Path>& gone) {
    std::erase_if(paths, [&](const kernel::Path& path) {
        return std::ranges::any_of(gone, [&](const kernel::Path& other) {
            return other.link == path.link && other.gateway == path.gateway;
        });
    });
}

}  // namespace

void add_candidate(std::vector<RouteCandidate>& candidates, kernel::Route route, RoutePlace place) {
    if (const auto siblings = siblings_of(candidates, route); siblings != candidates.end()) {
        std::vector<kernel::Path>& others = siblings->route.paths;
        take_out(others, route.paths);
        if (place != RoutePlace::replace) {
            route.paths.insert(route.paths.begin(), others.begin(), others.end());
            // Each path may have an MTU of its own, and the least holds for all.
            const std::uint16_t theirs = siblings->route.mtu;
            route.mtu =
                route.mtu == 0 || theirs == 0 ? route.mtu + theirs : std::min(route.mtu, theirs);
        }
        siblings->route = std::move(route);
        return;
    }
    const bool repeated =
        std::erase_if(candidates, [&](const auto& one) { return one.route == route; }) != 0;
    const auto peers = std::ranges::equal_range(candidates, rank_of(route), {}, rank_of_candidate);
    auto at = place == RoutePlace::last ? peers.end() : peers.begin();
    if (place == RoutePlace::replace && !repeated && !peers.empty()) {
        // In IPv6 it takes the place of its like, if there is one.
        const auto like = std::ranges::find_if(
            peers, [](const auto& one) { return !one.route.can_have_siblings(); });
        at = candidates.erase(like != peers.end() ? like : at);
    }
    candidates.insert(at, {std::move(route), {}});
}

void remove_candidate(std::vector<RouteCandidate>& candidates, const kernel::Route& route) {
    if (const auto siblings = siblings_of(candidates, route); siblings != candidates.end()) {
        take_out(siblings->route.paths, route.paths);
        if (siblings->route.paths.empty()) {
            candidates.erase(siblings);
        } else if (siblings->route.paths.size() == 1) {
            siblings->route.paths.front().weight = 1;
        }
    } else {
        std::erase_if(candidates, [&](const RouteCandidate& one) { return one.route == route; });
    }
}

void sort_candidates(std::vector<RouteCandidate>& candidates) {
    std::ranges::stable_sort(candidates, {}, rank_of_candidate);
}

bool has_rival(const std::vector<RouteCandidate>& candidates, const kernel::Route& route) {
    return route.to.address.is_ipv6() && !route.in_local_table &&
           std::ranges::count_if(candidates, [&](const RouteCandidate& one) {
               return rank_of(one.route) == rank_of(route) && !one.route.is_dead();
           }) > 1;
}

}  // namespace hoplax
