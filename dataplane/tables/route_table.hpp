#pragma once

#include <map>
#include <memory>
#include <optional>
#include <span>

#include "dataplane/batch.hpp"
#include "dataplane/tables/next_hop.hpp"
#include "dataplane/tables/rcu.hpp"
#include "os/address.hpp"

struct rte_fib;

namespace hoplax {

/// Longest-prefix match for addresses below 224.0.0.0, on DPDK's DIR-24-8 table. One thread may
/// change it while others look up. They then get the old answer, the new one, or `no_route`,
/// which leaves the packet to Linux.
class RouteTable {
public:
    RouteTable(std::size_t max_routes, Rcu& rcu);

    /// Only while it is empty, and where DPDK has no hugepages and no device.
    void use_transparent_pages();

    /// The DPDK memory that a table takes.
    static std::size_t memory_for(std::size_t max_routes);

    /// Adds or changes a route. Returns false if a new one does not fit.
    [[nodiscard]] bool set(Prefix prefix, NextHopId id);
    void erase(Prefix prefix);

    using Entry = std::uint64_t;
    static constexpr NextHopId id_in(Entry entry) { return static_cast<NextHopId>(entry >> 1); }

    /// The addresses are in host byte order.
    void lookup(std::span<std::uint32_t> addresses, std::span<Entry> entries) const;
    NextHopId lookup(Ipv4Address address) const;

private:
    bool holds(Prefix prefix) const;
    void spread_wide_routes();
    void before_change(Prefix prefix);

    std::unique_ptr<rte_fib, void (*)(rte_fib*)> fib_;
    Rcu& rcu_;
    std::size_t room_;
    std::map<Prefix, NextHopId> wide_routes_;
    std::optional<Prefix> last_group_changed_;
};

}  // namespace hoplax
