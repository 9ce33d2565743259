#pragma once

#include <map>
#include <set>

#include "control/kernel/routes.hpp"
#include "control/mirror/next_hop_store.hpp"
#include "dataplane/tables/route_table.hpp"

namespace hoplax {

/// Keeps the workers' tables in step with Linux's routes and neighbours, so that they send each
/// packet where Linux would, or else leave it to Linux.
class RouteMirror {
public:
    /// Where a route goes among those of the same prefix and metric.
    enum class Place { first, last, replace };

    struct Candidate {
        kernel::Route route;
        NextHopId id;
    };

    /// All the routes to one prefix, best first.
    struct Destination {
        std::vector<Candidate> candidates;
        std::uint32_t seen_in_dump = 0;
    };

    struct NeighbourEntry {
        kernel::Neighbour neighbour;
        /// Its own /32, held while it has a MAC.
        std::optional<NextHopId> id;
    };

    /// `twins` holds the Linux index of each interface's twin.
    RouteMirror(RouteTable& routes, NextHopTable& next_hops, Rcu& rcu, std::vector<int> twins);

    void add(kernel::Route route, Place place);
    void remove(const kernel::Route& route);
    void update(const kernel::Neighbour& neighbour);
    void remove(const kernel::Neighbour& neighbour);

    /// Works as `kernel::for_each_route` does.
    using Dump = std::function<void(const std::function<void()>& begin,
                                    const std::function<void(kernel::Route)>& take)>;

    /// Makes the routes those of the dump. Any that stay the same forward without a break.
    void replace_routes(const Dump& dump);
    void replace_neighbours(const std::vector<kernel::Neighbour>& neighbours);

    /// The neighbours that packets have been routed to since the last call, and that are stale or
    /// have no MAC.
    std::vector<kernel::Path> take_doubtful_in_use();

    const std::map<Prefix, Destination>& destinations() const { return destinations_; }
    const std::map<Adjacency, NeighbourEntry>& neighbours() const { return neighbours_; }
    std::optional<InterfaceIndex> interface_with(int link) const;

    /// The route that Linux uses for the prefix, if any of them works.
    static const Candidate* best_of(const Destination& destination);

    /// Whether a route goes through Linux because it, or one within it, found the table full.
    bool is_spilled(Prefix prefix) const;
    std::size_t spilled() const { return spilled_.size(); }

private:
    NextHopId acquire_next_hop(const kernel::Route& route);
    void change(Prefix prefix, std::vector<Candidate> candidates);
    std::optional<NextHopId> wanted(Prefix prefix) const;
    std::optional<NextHopId> host_route(Ipv4Address address) const;
    void install(Prefix prefix);
    void install_covers(Prefix prefix);
    void install_neighbours_in(Prefix prefix);

    RouteTable& table_;
    NextHopStore next_hops_;
    std::vector<int> twins_;
    std::map<Prefix, Destination> destinations_;
    std::map<Adjacency, NeighbourEntry> neighbours_;
    std::set<Prefix> spilled_;
    /// How many prefixes there are of each length, so that a search for covers skips the rest.
    std::array<std::size_t, 33> of_length_{};
    std::uint32_t dump_number_ = 0;
};

}  // namespace hoplax
