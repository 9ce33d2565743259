#include "dataplane/tables/ipv4_routes.hpp"

#include <rte_errno.h>
#include <rte_fib.h>
#include <rte_memory.h>
#include <rte_rib.h>

#include <algorithm>

#include "os/error.hpp"
#include "os/large_pages.hpp"

namespace hoplax {
namespace {

// A /24 that holds longer prefixes has a group of 256 entries.
constexpr int group_length = 24;

std::size_t groups_for(std::size_t max_routes) {
    return std::clamp<std::size_t>(max_routes / 4, 256, 32'704);
}

/// The table frees a group whose entries are all equal. The low bit keeps the values of long and
/// short prefixes apart, so that only a change to a long one frees a group, and only its own.
std::uint64_t entry_for(const Prefix& prefix, NextHopId id) {
    return static_cast<std::uint64_t>(id) << 1 | (prefix.length > group_length ? 1 : 0);
}

}  // namespace

Ipv4Routes::Ipv4Routes(std::size_t max_routes, NextHopTable& next_hops, Rcu& rcu)
    : RouteTable(Family::ipv4, max_routes, next_hops), fib_(nullptr, rte_fib_free), rcu_(rcu) {
    rte_fib_conf conf{};
    conf.type = RTE_FIB_DIR24_8;
    conf.default_nh = entry_for({{}, 0}, fixed_id(NextHop::Kind::no_route));
    conf.max_routes = static_cast<int>(max_routes) + parts;
    conf.dir24_8.nh_sz = RTE_FIB_DIR24_8_2B;
    conf.dir24_8.num_tbl8 = static_cast<std::uint32_t>(groups_for(max_routes));
    fib_.reset(rte_fib_create("routes", SOCKET_ID_ANY, &conf));
    if (!fib_) {
        throw Failure("cannot make a table of {} routes: {}; lower max_routes", max_routes,
                      rte_strerror(rte_errno));
    }
}

void Ipv4Routes::use_transparent_pages() {
    // The first level follows a short header, and "no route" is zero.
    constexpr std::size_t header = 4096;
    prefer_large_pages(static_cast<char*>(rte_fib_get_dp(fib_.get())) + header,
                       (sizeof(NextHopId) << group_length) - header);
}

std::size_t Ipv4Routes::memory_for(std::size_t max_routes) {
    const std::size_t entries = (std::size_t{1} << group_length) + groups_for(max_routes) * 256;
    return entries * sizeof(NextHopId) + max_routes * tree_bytes_per_route;
}

bool Ipv4Routes::write(const Prefix& prefix, NextHopId id, bool /*is_new*/) {
    before_change(prefix);
    return rte_fib_add(fib_.get(), prefix.address.ipv4().bits(), prefix.length,
                       entry_for(prefix, id)) == 0;
}

bool Ipv4Routes::remove(const Prefix& prefix) {
    before_change(prefix);
    return rte_fib_delete(fib_.get(), prefix.address.ipv4().bits(), prefix.length) == 0;
}

void Ipv4Routes::lookup(std::span<std::uint32_t> addresses, std::span<Entry> entries) const {
    rte_fib_lookup_bulk(fib_.get(), addresses.data(), entries.data(),
                        static_cast<int>(addresses.size()));
}

NextHopId Ipv4Routes::lookup(Ipv4Address address) const {
    std::uint32_t bits = address.bits();
    Entry entry = 0;
    lookup({&bits, 1}, {&entry, 1});
    return id_of_route(entry);
}

std::optional<RouteTable::Entry> Ipv4Routes::entry_of(const Prefix& prefix) const {
    const rte_rib_node* node = rte_rib_lookup_exact(rte_fib_get_rib(fib_.get()),
                                                    prefix.address.ipv4().bits(), prefix.length);
    Entry entry = 0;
    return node != nullptr && rte_rib_get_nh(node, &entry) == 0 ? std::optional(entry)
                                                                : std::nullopt;
}

/// rte_fib 22.11 reuses a freed group at once, while a worker may be about to read it for the
/// /24 that it used to serve. So a grace period goes between changes to different groups.
void Ipv4Routes::before_change(const Prefix& prefix) {
    if (prefix.length > group_length && last_group_changed_ != prefix.widened(group_length)) {
        rcu_.synchronize();
        last_group_changed_ = prefix.widened(group_length);
    }
}

}  // namespace hoplax
