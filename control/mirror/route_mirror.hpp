#pragma once

#include "control/mirror/neighbour_mirror.hpp"
#include "control/mirror/rib.hpp"
#include "dataplane/tables/tables.hpp"

namespace hoplax {

/// Keeps the workers' tables (the FIB) in step with Linux's routes and neighbours, so that they
/// send each packet where Linux would, or else leave it to Linux.
class RouteMirror {
public:
    /// `twins` holds the Linux index of each interface's twin.
    RouteMirror(ForwardingTables& tables, const std::vector<int>& twins);

    Rib& rib() { return rib_; }
    const Rib& rib() const { return rib_; }
    TwinLinks& links() { return links_; }
    const TwinLinks& links() const { return links_; }
    NeighbourMirror& neighbours() { return neighbours_; }
    const NeighbourMirror& neighbours() const { return neighbours_; }

    /// Why its packets go through Linux. Empty if they do not.
    std::string_view obstacle_to(const Rib::Choice& choice) const;

    std::optional<IpAddress> neighbour_at(NextHopId id) const {
        return next_hops_.neighbour_at(id);
    }

    /// The routes that found the table full.
    std::size_t spilled() const { return spilled_.size(); }

private:
    std::string_view obstacle_in(const Rib::Choice& choice) const;
    bool covers_a_spilled_route(Prefix prefix) const;
    std::optional<NextHopId> acquire_host_route(IpAddress address);
    std::optional<NextHopId> acquire_next_hop(Prefix prefix);

    enum class Written : std::uint8_t { route, nothing, no_room };
    Written write(Prefix prefix);
    void install(Prefix prefix);

    ForwardingTables& tables_;
    /// Each route in the workers' tables has acquired its next hop here.
    NextHopStore next_hops_;
    TwinLinks links_;
    NeighbourMirror neighbours_;
    Rib rib_;
    std::set<Prefix> spilled_;
    std::set<IpAddress> spilled_neighbours_;
};

}  // namespace hoplax
