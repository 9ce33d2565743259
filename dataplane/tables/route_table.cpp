#include "dataplane/tables/route_table.hpp"

#include <rte_errno.h>
#include <rte_fib.h>
#include <rte_memory.h>
#include <rte_rib.h>

#include <algorithm>

#include "os/error.hpp"
#include "os/large_pages.hpp"

namespace hoplax {
namespace {

// rte_fib 22.11 rewrites the whole table when a route's last more-specific ends at
// 255.255.255.255. So no entry reaches that far: routes this wide or wider are spread over the
// eighths of the address space, and the last eighth, which is never looked up, stays empty.
constexpr int eighth = 3;
constexpr Prefix last_eighth{Ipv4Address(0xe000'0000), eighth};

// A /24 that holds longer prefixes has a group of 256 entries.
constexpr int group_length = 24;

std::size_t groups_for(std::size_t max_routes) {
    return std::clamp<std::size_t>(max_routes / 4, 256, 32'704);
}

/// The table frees a group whose entries are all equal. The low bit keeps the values of long and
/// short prefixes apart, so that only a change to a long one frees a group, and only its own.
std::uint64_t entry_for(Prefix prefix, NextHopId id) {
    return static_cast<std::uint64_t>(id) << 1 | (prefix.length > group_length ? 1 : 0);
}

}  // namespace

RouteTable::RouteTable(std::size_t max_routes, Rcu& rcu)
    : fib_(nullptr, rte_fib_free), rcu_(rcu), room_(max_routes) {
    rte_fib_conf conf{};
    conf.type = RTE_FIB_DIR24_8;
    conf.default_nh = entry_for({{}, 0}, fixed_id(NextHop::Kind::no_route));
    conf.max_routes = static_cast<int>(max_routes) + (1 << eighth);
    conf.dir24_8.nh_sz = RTE_FIB_DIR24_8_2B;
    conf.dir24_8.num_tbl8 = static_cast<std::uint32_t>(groups_for(max_routes));
    fib_.reset(rte_fib_create("routes", SOCKET_ID_ANY, &conf));
    if (!fib_) {
        throw Failure("cannot make a table of {} routes: {}; lower max_routes", max_routes,
                      rte_strerror(rte_errno));
    }
}

void RouteTable::use_transparent_pages() {
    // The first level follows a short header, and "no route" is zero.
    constexpr std::size_t header = 4096;
    prefer_large_pages(static_cast<char*>(rte_fib_get_dp(fib_.get())) + header,
                       (sizeof(NextHopId) << group_length) - header);
}

std::size_t RouteTable::memory_for(std::size_t max_routes) {
    constexpr std::size_t tree_bytes_per_route = 448;  // two nodes, with their pool's overhead
    const std::size_t entries = (std::size_t{1} << group_length) + groups_for(max_routes) * 256;
    return entries * sizeof(NextHopId) + max_routes * tree_bytes_per_route;
}

bool RouteTable::set(Prefix prefix, NextHopId id) {
    if (prefix.length <= eighth) {
        wide_routes_[prefix] = id;
        spread_wide_routes();
        return true;
    }
    if (last_eighth.contains(prefix.address)) {
        return true;
    }
    const bool is_new = !holds(prefix);
    if (is_new && room_ == 0) {
        return false;
    }
    before_change(prefix);
    if (rte_fib_add(fib_.get(), prefix.address.ipv4().bits(), prefix.length,
                    entry_for(prefix, id)) != 0) {
        return false;
    }
    room_ -= is_new ? 1 : 0;
    return true;
}

void RouteTable::erase(Prefix prefix) {
    if (prefix.length <= eighth) {
        wide_routes_.erase(prefix);
        spread_wide_routes();
    } else if (holds(prefix)) {
        before_change(prefix);
        room_ +=
            rte_fib_delete(fib_.get(), prefix.address.ipv4().bits(), prefix.length) == 0 ? 1 : 0;
    }
}

void RouteTable::lookup(std::span<std::uint32_t> addresses, std::span<Entry> entries) const {
    rte_fib_lookup_bulk(fib_.get(), addresses.data(), entries.data(),
                        static_cast<int>(addresses.size()));
}

NextHopId RouteTable::lookup(Ipv4Address address) const {
    std::uint32_t bits = address.bits();
    Entry entry = 0;
    lookup({&bits, 1}, {&entry, 1});
    return id_in(entry);
}

bool RouteTable::holds(Prefix prefix) const {
    return rte_rib_lookup_exact(rte_fib_get_rib(fib_.get()), prefix.address.ipv4().bits(),
                                prefix.length) != nullptr;
}

void RouteTable::spread_wide_routes() {
    for (std::uint32_t start = 0; start < last_eighth.address.ipv4().bits();
         start += 1U << (32 - eighth)) {
        const Prefix part{Ipv4Address(start), eighth};
        NextHopId id = fixed_id(NextHop::Kind::no_route);
        for (const auto& [prefix, wide_id] : wide_routes_) {  // the longest match comes last
            id = prefix.contains(part.address) ? wide_id : id;
        }
        rte_fib_add(fib_.get(), start, eighth, entry_for(part, id));
    }
}

/// rte_fib 22.11 reuses a freed group at once, while a worker may be about to read it for the
/// /24 that it used to serve. So a grace period goes between changes to different groups.
void RouteTable::before_change(Prefix prefix) {
    if (prefix.length > group_length && last_group_changed_ != prefix.widened(group_length)) {
        rcu_.synchronize();
        last_group_changed_ = prefix.widened(group_length);
    }
}

}  // namespace hoplax
