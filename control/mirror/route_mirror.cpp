#include "control/mirror/route_mirror.hpp"

#include <algorithm>
#include <utility>

namespace hoplax {
namespace {

using kernel::Route;

constexpr NextHopId through_linux = fixed_id(NextHop::Kind::through_linux);

}  // namespace

RouteMirror::RouteMirror(ForwardingTables& tables, std::vector<int> twins)
    : tables_(tables),
      next_hops_(tables.next_hops, tables.rcu),
      links_(std::move(twins)),
      neighbours_(links_, next_hops_, [this](IpAddress address) { install_host(address); }) {}

std::string_view RouteMirror::obstacle_to(const Candidate& best) const {
    if (const std::string_view obstacle = links_.obstacle_in(best.route); !obstacle.empty()) {
        return obstacle;
    }
    if (has_rival(destinations_.at(best.route.to).candidates, best.route)) {
        return "Linux chooses between it and another of the same metric";
    }
    if (best.id == through_linux) {
        return "the table of next hops is full";
    }
    const auto next = spilled_.lower_bound(best.route.to);
    const bool is_spilled = next != spilled_.end() && best.route.to.contains(next->address);
    return is_spilled ? "it, or a route within it, is beyond max_routes" : "";
}

NextHopId RouteMirror::acquire_next_hop(const Route& route) {
    if (!links_.obstacle_in(route).empty()) {
        return through_linux;
    }
    if (route.type != Route::Type::unicast) {
        return fixed_id(route.type == Route::Type::local ? NextHop::Kind::local
                                                         : NextHop::Kind::blackhole);
    }
    NextHopStore::Shares shares;
    for (const kernel::Path& path : route.paths) {
        if (!path.has_gateway() && !path.dead) {
            return on_link_id(*links_.interface_with(path.link));
        }
        if (!path.dead) {
            shares.push_back(
                {{path.gateway, path.link, *links_.interface_with(path.link)}, path.weight});
        }
    }
    if (shares.size() == 1) {
        shares.front().weight = 1;
    }
    return next_hops_.acquire(shares, route.mtu);
}

void RouteMirror::add(Route route, RoutePlace place) {
    const Prefix prefix = route.to;
    const auto known = destinations_.find(prefix);
    auto candidates =
        known == destinations_.end() ? std::vector<Candidate>() : known->second.candidates;
    add_candidate(candidates, std::move(route), place);
    change(prefix, std::move(candidates));
}

void RouteMirror::remove(const Route& route) {
    if (const auto known = destinations_.find(route.to); known != destinations_.end()) {
        auto candidates = known->second.candidates;
        remove_candidate(candidates, route);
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
        sort_candidates(row);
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
    const auto [place, is_new] = destinations_.try_emplace(prefix);
    for (const Candidate& former : place->second.candidates) {
        objects_.remove_user(former.route.next_hop_object, prefix);
    }
    for (auto& [route, id] : candidates) {
        if (route.next_hop_object != 0) {
            objects_.add_user(route.next_hop_object, prefix);
            route.paths = objects_.paths_of(route.next_hop_object);
        }
        id = has_rival(candidates, route) ? through_linux : acquire_next_hop(route);
    }
    place->second.candidates.swap(candidates);
    place->second.seen_in_dump = dump_number_;
    of_length_.at(prefix.length) += is_new ? 1 : 0;
    if (place->second.candidates.empty()) {
        destinations_.erase(place);
        --of_length_.at(prefix.length);
    }
    install(prefix);
    for (const IpAddress neighbour : neighbours_.addresses_in(prefix)) {
        install_host(neighbour);
    }
    for (const Candidate& former : candidates) {
        next_hops_.release(former.id);
    }
}

bool RouteMirror::update(kernel::NextHopObject object) {
    const std::uint32_t id = object.id;
    const kernel::NextHopObject* former = objects_.find(id);
    const bool is_new = former == nullptr;
    // Linux reports any route to a blackhole object as a blackhole route, whatever it was made as.
    const bool keeps_types =
        is_new || objects_.is_blackhole(*former) == objects_.is_blackhole(object);
    objects_.set(std::move(object));
    for (const Prefix prefix : is_new ? std::vector<Prefix>() : objects_.users_of(id)) {
        change(prefix, destinations_.at(prefix).candidates);
    }
    return keeps_types;
}

void RouteMirror::remove(const kernel::NextHopObject& object) {
    const std::vector<Prefix> users = objects_.users_of(object.id);
    objects_.erase(object.id);
    for (const Prefix prefix : users) {
        if (const auto known = destinations_.find(prefix); known != destinations_.end()) {
            auto candidates = known->second.candidates;
            std::erase_if(candidates,
                          [&](const Candidate& c) { return c.route.next_hop_object == object.id; });
            change(prefix, std::move(candidates));
        }
    }
}

void RouteMirror::replace_objects(std::vector<kernel::NextHopObject> objects) {
    objects_.clear();
    for (kernel::NextHopObject& object : objects) {
        objects_.set(std::move(object));
    }
}

const RouteMirror::Candidate* RouteMirror::best_of(const Destination& destination) {
    const auto best =
        std::ranges::find_if_not(destination.candidates, &Route::is_dead, &Candidate::route);
    return best == destination.candidates.end() ? nullptr : &*best;
}

/// What the table should hold for the prefix.
std::optional<NextHopId> RouteMirror::wanted(Prefix prefix) const {
    if (const auto host = prefix.is_host() ? host_routes_.find(prefix.address) : host_routes_.end();
        host != host_routes_.end()) {
        return host->second;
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
std::optional<NextHopId> RouteMirror::acquire_host_route(IpAddress address) {
    const Candidate* best = nullptr;
    for (int length = address.width(); length >= 0 && best == nullptr; --length) {
        const auto known = of_length_.at(length) == 0
                               ? destinations_.end()
                               : destinations_.find(Prefix{address}.widened(length));
        best = known == destinations_.end() ? nullptr : best_of(known->second);
    }
    const auto neighbour = best != nullptr && is_on_link(best->id)
                               ? neighbours_.find_resolved(address, best->route.paths.front().link)
                               : std::nullopt;
    return neighbour ? std::optional(next_hops_.acquire({{*neighbour}}, best->route.mtu))
                     : std::nullopt;
}

void RouteMirror::install_host(IpAddress address) {
    if (address.is_link_scoped()) {
        return;
    }
    const auto former = host_routes_.extract(address);
    if (const auto id = acquire_host_route(address)) {
        host_routes_[address] = *id;
    }
    install({address});
    if (former) {
        next_hops_.release(former.mapped());
    }
}

void RouteMirror::install(Prefix prefix) {
    const auto id = wanted(prefix);
    if (!id) {
        table_for(prefix).erase(prefix);
    }
    // A neighbour that does not fit needs no care: its network's route leaves it to Linux.
    const bool spills = id && !table_for(prefix).set(prefix, *id) && destinations_.contains(prefix);
    if (spills ? spilled_.insert(prefix).second : spilled_.erase(prefix) != 0) {
        install_covers(prefix);
    }
    const auto first = spilled_.lower_bound(Prefix::all_of(prefix.family()));
    if (!id && first != spilled_.end() && first->family() == prefix.family()) {
        install(*first);  // there may be room for it now
    }
}

void RouteMirror::install_covers(Prefix prefix) {
    for (int length = prefix.length - 1; length >= 0; --length) {
        const Prefix cover = prefix.widened(length);
        if (of_length_.at(length) != 0 && !spilled_.contains(cover)) {
            if (const auto id = wanted(cover); id && !table_for(cover).set(cover, *id)) {
                spilled_.insert(cover);
            }
        }
    }
}

}  // namespace hoplax
