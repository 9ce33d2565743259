#include "control/mirror/route_mirror.hpp"

#include <algorithm>
#include <utility>

namespace hoplax {
namespace {

using kernel::Route;

constexpr NextHopId through_linux = fixed_id(NextHop::Kind::through_linux);

/// The lower wins.
auto rank_of(const Route& route) {
    return std::tuple(!route.in_local_table, -route.tos, route.metric);
}

bool is_dead(const Route& route) {
    return route.type == Route::Type::unicast &&
           std::ranges::all_of(route.paths, &kernel::Path::dead);
}

}  // namespace

RouteMirror::RouteMirror(RouteTable& routes, NextHopTable& next_hops, Rcu& rcu,
                         std::vector<int> twins)
    : table_(routes), next_hops_(next_hops, rcu), twins_(std::move(twins)) {}

std::optional<InterfaceIndex> RouteMirror::interface_with(int link) const {
    const auto twin = std::ranges::find(twins_, link);
    return twin == twins_.end() ? std::nullopt
                                : std::optional(static_cast<InterfaceIndex>(twin - twins_.begin()));
}

NextHopId RouteMirror::acquire_next_hop(const Route& route) {
    if (route.type == Route::Type::special || route.tos != 0) {
        return through_linux;
    }
    if (route.type != Route::Type::unicast) {
        return fixed_id(route.type == Route::Type::local ? NextHop::Kind::local
                                                         : NextHop::Kind::blackhole);
    }
    NextHopStore::Shares shares;
    for (const kernel::Path& path : route.paths) {
        const auto interface = interface_with(path.link);
        if (path.dead) {
            continue;
        }
        if (!interface || path.gateway.is_unspecified()) {
            // On an interface's own network, each neighbour that Linux finds gets a route of its
            // own.
            return interface && route.paths.size() == 1 ? on_link_id(*interface) : through_linux;
        }
        shares.push_back({{path.gateway, *interface}, path.weight});
    }
    if (shares.size() == 1) {
        shares.front().weight = 1;
    }
    return shares.empty() ? through_linux : next_hops_.acquire(shares);
}

void RouteMirror::add(Route route, Place place) {
    const Prefix prefix = route.to;
    const auto known = destinations_.find(prefix);
    auto candidates =
        known == destinations_.end() ? std::vector<Candidate>() : known->second.candidates;
    // News may repeat what a dump has shown.
    const bool repeated =
        std::erase_if(candidates, [&](const auto& c) { return c.route == route; }) != 0;
    const auto peers = std::ranges::equal_range(
        candidates, rank_of(route), {}, [](const Candidate& c) { return rank_of(c.route); });
    auto at = place == Place::last ? peers.end() : peers.begin();
    if (place == Place::replace && !repeated && !peers.empty()) {
        at = candidates.erase(at);
    }
    candidates.insert(at, {std::move(route), {}});
    change(prefix, std::move(candidates));
}

void RouteMirror::remove(const Route& route) {
    if (const auto known = destinations_.find(route.to); known != destinations_.end()) {
        auto candidates = known->second.candidates;
        std::erase_if(candidates, [&](const Candidate& c) { return c.route == route; });
        change(route.to, std::move(candidates));
    }
}

void RouteMirror::replace_routes(const Dump& dump) {
    // A table gives a prefix's routes in a row. They are put in together, or a worse one would
    // win for a moment.
    std::vector<Candidate> row;
    const auto put_in = [&] {
        const Prefix prefix = row.front().route.to;
        const auto known = destinations_.find(prefix);
        if (known != destinations_.end() && known->second.seen_in_dump == dump_number_) {
            const auto& earlier = known->second.candidates;
            row.insert(row.begin(), earlier.begin(), earlier.end());
        }
        std::ranges::stable_sort(row, {}, [](const Candidate& c) { return rank_of(c.route); });
        change(prefix, std::exchange(row, {}));
    };
    const auto begin = [&] {
        ++dump_number_;
        row.clear();
    };
    dump(begin, [&](Route route) {
        if (!row.empty() && row.front().route.to != route.to) {
            put_in();
        }
        row.push_back({std::move(route), {}});
    });
    if (!row.empty()) {
        put_in();
    }
    for (auto next = destinations_.begin(); next != destinations_.end();) {
        if (const auto& [prefix, destination] = *next++; destination.seen_in_dump != dump_number_) {
            change(prefix, {});
        }
    }
}

void RouteMirror::change(Prefix prefix, std::vector<Candidate> candidates) {
    for (Candidate& candidate : candidates) {
        candidate.id = acquire_next_hop(candidate.route);
    }
    const auto [place, is_new] = destinations_.try_emplace(prefix);
    place->second.candidates.swap(candidates);
    place->second.seen_in_dump = dump_number_;
    of_length_.at(prefix.length) += is_new ? 1 : 0;
    if (place->second.candidates.empty()) {
        destinations_.erase(place);
        --of_length_.at(prefix.length);
    }
    install(prefix);
    install_neighbours_in(prefix);
    for (const Candidate& former : candidates) {
        next_hops_.release(former.id);
    }
}

void RouteMirror::update(const kernel::Neighbour& neighbour) {
    const auto interface = interface_with(neighbour.link);
    if (!interface) {
        return;
    }
    const Adjacency adjacency{neighbour.address, *interface};
    NeighbourEntry& entry = neighbours_[adjacency];
    entry.neighbour = neighbour;
    next_hops_.set_mac(adjacency, neighbour.mac);
    const auto former = std::exchange(
        entry.id, neighbour.mac ? std::optional(next_hops_.acquire({{adjacency}})) : std::nullopt);
    install({neighbour.address});
    if (former) {
        next_hops_.release(*former);
    }
}

void RouteMirror::remove(const kernel::Neighbour& neighbour) {
    if (const auto interface = interface_with(neighbour.link)) {
        update({neighbour.link, neighbour.address, std::nullopt, {}});
        neighbours_.erase({neighbour.address, *interface});
    }
}

void RouteMirror::replace_neighbours(const std::vector<kernel::Neighbour>& neighbours) {
    auto gone = neighbours_;
    for (const kernel::Neighbour& neighbour : neighbours) {
        if (const auto interface = interface_with(neighbour.link)) {
            update(neighbour);
            gone.erase({neighbour.address, *interface});
        }
    }
    for (const auto& [adjacency, entry] : gone) {
        remove(entry.neighbour);
    }
}

std::vector<kernel::Path> RouteMirror::take_doubtful_in_use() {
    std::vector<kernel::Path> doubtful;
    for (const Adjacency used : next_hops_.take_used()) {
        const auto known = neighbours_.find(used);
        if (known == neighbours_.end() || !known->second.neighbour.mac ||
            known->second.neighbour.state == "stale") {
            doubtful.push_back({twins_[index_of(used.interface)], used.address});
        }
    }
    return doubtful;
}

const RouteMirror::Candidate* RouteMirror::best_of(const Destination& destination) {
    const auto best = std::ranges::find_if_not(destination.candidates, is_dead, &Candidate::route);
    return best == destination.candidates.end() ? nullptr : &*best;
}

bool RouteMirror::is_spilled(Prefix prefix) const {
    const auto next = spilled_.lower_bound(prefix);
    return next != spilled_.end() && prefix.contains(next->address);
}

/// What the table should hold for the prefix.
std::optional<NextHopId> RouteMirror::wanted(Prefix prefix) const {
    if (prefix.length == 32) {
        if (const auto id = host_route(prefix.address)) {
            return id;
        }
    }
    const auto known = destinations_.find(prefix);
    const Candidate* best = known == destinations_.end() ? nullptr : best_of(known->second);
    if (best == nullptr) {
        return std::nullopt;
    }
    // The packets of a route that did not fit would match this one, and go the wrong way.
    const auto next = spilled_.upper_bound(prefix);
    return next != spilled_.end() && prefix.contains(next->address) ? through_linux : best->id;
}

/// The neighbour at `address`, if the best route there leads straight to its interface.
std::optional<NextHopId> RouteMirror::host_route(Ipv4Address address) const {
    const auto any = neighbours_.lower_bound({address, {}});
    if (any == neighbours_.end() || any->first.address != address) {
        return std::nullopt;
    }
    for (int length = 32; length >= 0; --length) {
        const auto known = destinations_.find(Prefix{address}.widened(length));
        if (const Candidate* best =
                known == destinations_.end() ? nullptr : best_of(known->second)) {
            if (!is_on_link(best->id)) {
                return std::nullopt;
            }
            const auto entry =
                neighbours_.find({address, *interface_with(best->route.paths.front().link)});
            return entry == neighbours_.end() ? std::nullopt : entry->second.id;
        }
    }
    return std::nullopt;
}

void RouteMirror::install(Prefix prefix) {
    const auto id = wanted(prefix);
    if (!id) {
        table_.erase(prefix);
    }
    // A neighbour that does not fit needs no care: its network's route leaves it to Linux.
    const bool spills = id && !table_.set(prefix, *id) && destinations_.contains(prefix);
    if (spills ? spilled_.insert(prefix).second : spilled_.erase(prefix) != 0) {
        install_covers(prefix);
    }
    if (!id && !spilled_.empty()) {
        install(*spilled_.begin());  // there may be room for it now
    }
}

void RouteMirror::install_covers(Prefix prefix) {
    for (int length = prefix.length - 1; length >= 0; --length) {
        const Prefix cover = prefix.widened(length);
        if (of_length_.at(length) != 0 && !spilled_.contains(cover)) {
            if (const auto id = wanted(cover); id && !table_.set(cover, *id)) {
                spilled_.insert(cover);
            }
        }
    }
}

void RouteMirror::install_neighbours_in(Prefix prefix) {
    for (auto next = neighbours_.lower_bound({prefix.address, {}});
         next != neighbours_.end() && prefix.contains(next->first.address); ++next) {
        install({next->first.address});
    }
}

}  // namespace hoplax
