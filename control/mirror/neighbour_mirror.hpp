#pragma once

#include "control/kernel/neighbours.hpp"
#include "control/mirror/next_hop_store.hpp"
#include "control/mirror/twin_links.hpp"

namespace hoplax {

/// Linux's neighbours on the ports. It keeps the next hops' MACs in step with them.
class NeighbourMirror {
public:
    NeighbourMirror(const TwinLinks& links, NextHopStore& next_hops,
                    std::function<void(IpAddress)> on_change)
        : links_(links), next_hops_(next_hops), on_change_(std::move(on_change)) {}

    void update(const kernel::Neighbour& neighbour);
    void remove(const kernel::Neighbour& neighbour);

    /// Those that packets have been routed to since the last call, and that are stale or have no
    /// MAC.
    std::vector<Adjacency> take_doubtful_in_use();

    /// None unless it has a MAC.
    std::optional<Adjacency> find_resolved(IpAddress address, int link) const;
    std::vector<IpAddress> addresses_in(Prefix prefix) const;

    const std::map<Adjacency, kernel::Neighbour>& all() const { return neighbours_; }
    bool is_next_hop(const Adjacency& neighbour) const { return next_hops_.leads_to(neighbour); }

private:
    std::optional<Adjacency> adjacency_of(const IpAddress& address, int link) const;
    void publish(const Adjacency& adjacency, std::optional<MacAddress> mac);

    const TwinLinks& links_;
    NextHopStore& next_hops_;
    std::function<void(IpAddress)> on_change_;
    std::map<Adjacency, kernel::Neighbour> neighbours_;
};

}  // namespace hoplax
