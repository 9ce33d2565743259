#pragma once

#include <map>
#include <optional>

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
    /// What has been set for just this prefix.
    std::optional<NextHopId> find(const Prefix& prefix) const;

    /// All but those within the last /8, where every lookup gives `no_route`.
    static constexpr bool can_hold(const Prefix& prefix) {
        return prefix.length < part_length || part_of(prefix) != parts - 1;
    }

    /// What a lookup gives. Where no route longer than a region matches, it holds a `region_id`.
    using Entry = std::uint64_t;
    static constexpr NextHopId id_in(Entry entry) { return static_cast<NextHopId>(entry >> 1); }

protected:
    /// Two nodes of DPDK's RIB, with their pool's overhead.
    static constexpr std::size_t tree_bytes_per_route = 448;

    /// The address space is cut into /8s, each of which may take a route beside the `max_routes`.
    static constexpr std::uint8_t part_length = 8;
    static constexpr int parts = 1 << part_length;

    RouteTable(Family family, std::size_t max_routes, NextHopTable& next_hops)
        : family_(family), max_routes_(max_routes), next_hops_(next_hops) {}
    ~RouteTable() = default;

    std::size_t max_routes() const { return max_routes_; }

    /// What was set for the route that a lookup has found.
    NextHopId id_of_route(Entry entry) const { return next_hops_.original(id_in(entry)); }

private:
    /// A filled part takes up to 256 kB, which a small table is spared.
    static constexpr std::size_t routes_for_each_part = 16;

    static constexpr int part_of(const Prefix& prefix) {
        return static_cast<int>(prefix.address.ipv4().bits() >> 24);
    }

    virtual std::optional<Entry> entry_of(const Prefix& prefix) const = 0;
    /// These two return whether they could.
    virtual bool write(const Prefix& prefix, NextHopId id, bool is_new) = 0;
    virtual bool remove(const Prefix& prefix) = 0;

    bool spread_wide_routes(const Prefix& within);
    bool fill_part(int part);
    Prefix prefix_of(int part) const;
    /// Of the longest route that holds the part, among those with a length in this range.
    std::optional<NextHopId> wide_route_to(int part, int shortest, int longest) const;

    Family family_;
    std::size_t max_routes_;
    /// All but the wide ones.
    std::size_t routes_ = 0;
    NextHopTable& next_hops_;
    std::map<Prefix, NextHopId> wide_routes_;
    /// What each holds where no longer route matches. None until it has been filled.
    std::array<std::optional<NextHopId>, parts> part_ids_;
    std::size_t parts_visited_ = 0;
};

}  // namespace hoplax
