#pragma once

#include <map>

#include "dataplane/tables/next_hop.hpp"
#include "os/address.hpp"

namespace hoplax {

/// Longest-prefix match for one family's unicast addresses. One thread may change it while others
/// look up. They then get the old answer, the new one, or `no_route`, which leaves the packet to
/// Linux.
class RouteTable {
public:
    RouteTable(const RouteTable&) = delete;
    RouteTable& operator=(const RouteTable&) = delete;

    /// Adds or changes a route. Returns false if a new one does not fit.
    [[nodiscard]] bool set(const Prefix& prefix, NextHopId id);
    void erase(const Prefix& prefix);

    /// What a lookup gives.
    using Entry = std::uint64_t;
    static constexpr NextHopId id_in(Entry entry) { return static_cast<NextHopId>(entry >> 1); }

protected:
    /// Two nodes of DPDK's RIB, with their pool's overhead.
    static constexpr std::size_t tree_bytes_per_route = 448;

    /// `last_part` ends the address space, is no longer than 8 bits, and is never looked up.
    RouteTable(std::size_t max_routes, const Prefix& last_part)
        : room_(max_routes), last_part_(last_part) {}
    ~RouteTable() = default;

private:
    virtual bool holds(const Prefix& prefix) const = 0;
    /// These two return whether they could.
    virtual bool write(const Prefix& prefix, NextHopId id, bool is_new) = 0;
    virtual bool remove(const Prefix& prefix) = 0;

    bool spread_wide_routes(const Prefix& within);

    std::size_t room_;
    Prefix last_part_;
    std::map<Prefix, NextHopId> wide_routes_;
};

}  // namespace hoplax
