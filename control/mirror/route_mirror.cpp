#include "control/mirror/route_mirror.hpp"

namespace hoplax {
namespace {

using kernel::Route;

constexpr NextHopId through_linux = fixed_id(NextHop::Kind::through_linux);

}  // namespace

RouteMirror::RouteMirror(ForwardingTables& tables, const std::vector<int>& twins)
    : tables_(tables),
      next_hops_(tables.next_hops, tables.rcu),
      links_(twins),
      neighbours_(links_, next_hops_, [this](IpAddress address) { install({address}); }),
      rib_([this](Prefix prefix) {
          install(prefix);
          for (const IpAddress neighbour : neighbours_.addresses_in(prefix)) {
              install({neighbour});
          }
      }) {}

std::string_view RouteMirror::obstacle_in(const Rib::Choice& choice) const {
    return !choice.obstacle.empty() ? choice.obstacle : links_.obstacle_in(choice.route);
}

std::string_view RouteMirror::obstacle_to(const Rib::Choice& choice) const {
    const Prefix prefix = choice.route.to;
    if (const std::string_view obstacle = obstacle_in(choice); !obstacle.empty()) {
        return obstacle;
    }
    if (!RouteTable::can_hold(prefix)) {
        return "it lies in 255.0.0.0/8";
    }
    if (spilled_.contains(prefix) || covers_a_spilled_route(prefix)) {
        return "it, or a route within it, is beyond max_routes";
    }
    const bool lacks_next_hop = tables_.routes_of(prefix.family()).find(prefix) == through_linux;
    return lacks_next_hop ? "the table of next hops is full" : "";
}

/// The packets of a route that did not fit would match this one, and go the wrong way.
bool RouteMirror::covers_a_spilled_route(Prefix prefix) const {
    const auto next = spilled_.upper_bound(prefix);
    return next != spilled_.end() && prefix.contains(next->address);
}

/// On an interface's own network, each neighbour that Linux has found has a route of its own.
std::optional<NextHopId> RouteMirror::acquire_host_route(IpAddress address) {
    const auto choice = address.is_link_scoped() || neighbours_.addresses_in({address}).empty()
                            ? std::nullopt
                            : rib_.route_to(address);
    if (!choice || !obstacle_in(*choice).empty() || !choice->route.is_on_link()) {
        return std::nullopt;
    }
    const auto neighbour = neighbours_.find_resolved(address, choice->route.paths.front().link);
    return neighbour
               ? std::optional(next_hops_.acquire({{*neighbour}}, links_.mtu_of(choice->route)))
               : std::nullopt;
}

/// What the table should hold for the prefix.
std::optional<NextHopId> RouteMirror::acquire_next_hop(Prefix prefix) {
    if (const auto host = prefix.is_host() ? acquire_host_route(prefix.address) : std::nullopt) {
        return host;
    }
    const auto choice = rib_.choose(prefix);
    if (!choice || !obstacle_in(*choice).empty() || covers_a_spilled_route(prefix)) {
        return choice ? std::optional(through_linux) : std::nullopt;
    }
    const Route& route = choice->route;
    if (route.type != Route::Type::unicast) {
        return fixed_id(route.type == Route::Type::local ? NextHop::Kind::local
                                                         : NextHop::Kind::blackhole);
    }
    if (route.is_on_link()) {
        return on_link_id(*links_.interface_with(route.paths.front().link));
    }
    NextHopStore::Shares shares;
    for (const kernel::Path& path : route.paths) {
        if (!path.dead) {
            shares.push_back({{path.gateway, path.link, *links_.interface_with(path.link)},
                              path.weight,
                              path.resilient_member});
        }
    }
    if (shares.size() == 1) {
        shares = {{shares.front().via}};
    }
    std::ranges::sort(shares);  // since IPv6 tells of the same paths in several orders
    return next_hops_.acquire(shares, links_.mtu_of(route));
}

RouteMirror::Written RouteMirror::write(Prefix prefix) {
    RouteTable& table = tables_.routes_of(prefix.family());
    const auto former = table.find(prefix);
    const auto id = acquire_next_hop(prefix);
    const bool is_held = id && (id == former || table.set(prefix, *id));
    if (!is_held && former) {
        table.erase(prefix);
    }
    for (const auto unused : {former, is_held ? std::nullopt : id}) {
        if (unused) {
            next_hops_.release(*unused);
        }
    }
    const bool is_spilled_route = id && !is_held && rib_.choose(prefix);
    if (prefix.is_host()) {
        // A neighbour that does not fit is left to Linux by its network's route.
        spilled_neighbours_.erase(prefix.address);
        if (id && !is_held && !is_spilled_route) {
            spilled_neighbours_.insert(prefix.address);
        }
        tables_.lacks_neighbours = !spilled_neighbours_.empty();
    }
    return is_held ? Written::route : is_spilled_route ? Written::no_room : Written::nothing;
}

void RouteMirror::install(Prefix prefix) {
    if (!RouteTable::can_hold(prefix)) {
        return;
    }
    const Written written = write(prefix);
    if (written == Written::no_room ? spilled_.insert(prefix).second
                                    : spilled_.erase(prefix) != 0) {
        for (int length = prefix.length - 1; length >= 0; --length) {
            const Prefix cover = prefix.widened(length);
            if (!spilled_.contains(cover) && rib_.choose(cover) &&
                write(cover) == Written::no_room) {
                spilled_.insert(cover);
            }
        }
    }
    const auto first = spilled_.lower_bound(Prefix::all_of(prefix.family()));
    if (written == Written::nothing && first != spilled_.end() &&
        first->family() == prefix.family()) {
        install(*first);  // there may be room for it now
    }
}

}  // namespace hoplax
