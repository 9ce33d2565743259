#pragma once

#include <atomic>
#include <span>

#include "dataplane/batch.hpp"
#include "dataplane/tables/rcu.hpp"
#include "dataplane/tables/route_table.hpp"

struct rte_fib6;

namespace hoplax {

/// For addresses below ff00::, on DPDK's trie. That is made with the first route, so a router that
/// forwards no IPv6 needs no memory for it. While there is none, all is left to Linux.
class Ipv6Routes final : public RouteTable {
public:
    Ipv6Routes(std::size_t max_routes, NextHopTable& next_hops, Rcu& rcu);
    ~Ipv6Routes();

    /// Only while it is empty, and where DPDK has no hugepages and no device.
    void use_transparent_pages() { uses_transparent_pages_ = true; }

    /// The DPDK memory that a table would like. It makes do with less, and then holds fewer routes.
    static std::size_t memory_for(std::size_t max_routes);

    std::size_t memory_wanted() const { return memory_for(max_routes()); }

    /// There was not even memory for the smallest.
    bool lacks_memory() const { return lacks_memory_; }

    using Addresses = std::array<Ipv6Address, burst_size>;

    /// Of as many as there are `entries`.
    void lookup(Addresses& addresses, std::span<Entry> entries) const;
    NextHopId lookup(const Ipv6Address& address) const;

private:
    std::optional<Entry> entry_of(const Prefix& prefix) const override;
    bool write(const Prefix& prefix, NextHopId id, bool is_new) override;
    bool remove(const Prefix& prefix) override;
    bool open();
    void before_change();

    std::size_t groups_lacking_for(const Prefix& prefix) const;
    void count_groups(const Prefix& prefix, int change);

    Rcu& rcu_;
    std::atomic<rte_fib6*> fib_{nullptr};
    bool uses_transparent_pages_ = false;
    bool lacks_memory_ = false;
    /// Each group of 256 entries serves a prefix of whole bytes, from /24 on. These are the ones in
    /// use, with the number of routes and groups directly in each.
    std::map<Prefix, std::size_t> groups_;
    std::size_t most_groups_ = 0;
};

}  // namespace hoplax
