#pragma once

#include <memory>
#include <optional>
#include <span>

#include "dataplane/tables/rcu.hpp"
#include "dataplane/tables/route_table.hpp"

struct rte_fib;

namespace hoplax {

/// For addresses below 255.0.0.0, on DPDK's DIR-24-8 table.
class Ipv4Routes final : public RouteTable {
public:
    Ipv4Routes(std::size_t max_routes, NextHopTable& next_hops, Rcu& rcu);

    /// Only while it is empty, and where DPDK has no hugepages and no device.
    void use_transparent_pages();

    /// The DPDK memory that a table takes.
    static std::size_t memory_for(std::size_t max_routes);

    /// The addresses are in host byte order.
    void lookup(std::span<std::uint32_t> addresses, std::span<Entry> entries) const;
    NextHopId lookup(Ipv4Address address) const;

private:
    std::optional<Entry> entry_of(const Prefix& prefix) const override;
    bool write(const Prefix& prefix, NextHopId id, bool is_new) override;
    bool remove(const Prefix& prefix) override;
    void before_change(const Prefix& prefix);

    std::unique_ptr<rte_fib, void (*)(rte_fib*)> fib_;
    Rcu& rcu_;
    std::optional<Prefix> last_group_changed_;
};

}  // namespace hoplax
