#pragma once

#include <map>
#include <set>

#include "control/mirror/candidates.hpp"
#include "control/mirror/neighbour_mirror.hpp"
#include "control/mirror/next_hop_objects.hpp"
#include "dataplane/tables/tables.hpp"

namespace hoplax {

/// Keeps the workers' tables in step with Linux's routes and neighbours, so that they send each
/// packet where Linux would, or else leave it to Linux.
class RouteMirror {
public:
    using Candidate = RouteCandidate;

    /// All the routes to one prefix, best first.
    struct Destination {
        std::vector<Candidate> candidates;
        std::uint32_t seen_in_dump = 0;
    };

    /// `twins` holds the Linux index of each interface's twin.
    RouteMirror(ForwardingTables& tables, std::vector<int> twins);

    void add(kernel::Route route, RoutePlace place);
    void remove(const kernel::Route& route);
    /// Returns false if only a dump can tell what has become of its routes.
    [[nodiscard]] bool update(kernel::NextHopObject object);
    /// Its routes go with it.
    void remove(const kernel::NextHopObject& object);

    // To take in all of Linux's tables, replace the links, neighbours, objects and routes in turn.

    TwinLinks& links() { return links_; }
    const TwinLinks& links() const { return links_; }
    NeighbourMirror& neighbours() { return neighbours_; }
    const NeighbourMirror& neighbours() const { return neighbours_; }
    void replace_objects(std::vector<kernel::NextHopObject> objects);

    /// Works as `kernel::for_each_route` does.
    using Dump = std::function<void(const std::function<void()>& begin,
                                    const std::function<void(kernel::Route)>& take)>;

    /// Makes the routes those of the dump. Any that stay the same forward without a break.
    void replace_routes(const Dump& dump);

    const std::map<Prefix, Destination>& destinations() const { return destinations_; }

    /// The route that Linux uses for the prefix, if any of them works.
    static const Candidate* best_of(const Destination& destination);

    /// Why a route's packets go through Linux. Empty if they do not.
    std::string_view obstacle_to(const Candidate& best) const;

    std::optional<IpAddress> neighbour_at(NextHopId id) const {
        return next_hops_.neighbour_at(id);
    }

    /// The routes that found the table full.
    std::size_t spilled() const { return spilled_.size(); }

private:
    RouteTable& table_for(const Prefix& prefix) { return tables_.routes_of(prefix.family()); }
    NextHopId acquire_next_hop(const kernel::Route& route);
    void change(Prefix prefix, std::vector<Candidate> candidates);
    std::optional<NextHopId> wanted(Prefix prefix) const;
    std::optional<NextHopId> acquire_host_route(IpAddress address);
    void install_host(IpAddress address);
    void install(Prefix prefix);
    void install_covers(Prefix prefix);

    ForwardingTables& tables_;
    NextHopStore next_hops_;
    TwinLinks links_;
    NeighbourMirror neighbours_;
    NextHopObjects objects_;
    std::map<Prefix, Destination> destinations_;
    /// On an interface's own network, each neighbour that Linux has found has a route of its own.
    std::map<IpAddress, NextHopId> host_routes_;
    std::set<Prefix> spilled_;
    /// How many prefixes there are of each length, so that a search for covers skips the rest.
    std::array<std::size_t, 129> of_length_{};
    std::uint32_t dump_number_ = 0;
};

}  // namespace hoplax
