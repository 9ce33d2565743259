#include "dataplane/tables/ipv6_routes.hpp"

#include <rte_fib6.h>
#include <rte_malloc.h>
#include <rte_memory.h>
#include <rte_rib6.h>
#include <rte_version.h>

#include <algorithm>

#include "os/large_pages.hpp"

namespace hoplax {
namespace {

constexpr int first_level = 24;
constexpr std::size_t least_groups = 1024;
/// A change takes a few for a moment.
constexpr std::size_t spare_groups = 32;

// DPDK 24.11 gave addresses a type. They are still just their 16 bytes.
#if RTE_VERSION >= RTE_VERSION_NUM(24, 11, 0, 0)
using DpdkAddress = const rte_ipv6_addr*;
using DpdkAddresses = const rte_ipv6_addr*;
static_assert(sizeof(rte_ipv6_addr) == sizeof(Ipv6Address));
#else
using DpdkAddress = const std::uint8_t*;
using DpdkAddresses = std::uint8_t (*)[sizeof(Ipv6Address)];
#endif

DpdkAddress for_dpdk(const Ipv6Address& address) {
    return reinterpret_cast<DpdkAddress>(address.bytes.data());
}

std::size_t trie_groups_for(std::size_t max_routes) {
    return std::clamp<std::size_t>(2 * max_routes, 8 * least_groups, 1 << 20);
}

/// The trie frees a group whose entries are all equal. With a route's length and last bit in its
/// entries, none can be while a route lies in it.
std::uint64_t trie_entry_for(const Prefix& prefix, NextHopId id) {
    return std::uint64_t{prefix.length} << 17 | static_cast<std::uint64_t>(id) << 1 |
           (prefix.address.has_bit(prefix.length - 1) ? 1 : 0);
}

/// None if the prefix is in the first level.
std::optional<Prefix> group_of(const Prefix& prefix) {
    return prefix.length > first_level ? std::optional(prefix.widened((prefix.length - 1) / 8 * 8))
                                       : std::nullopt;
}

/// How DPDK's own header for the trie begins.
struct TrieStart {
    std::uint32_t groups;
    std::uint32_t reserved;
    std::uint32_t in_use;
    std::uint64_t default_entry;
    rte_fib_trie_nh_sz entry_size;
    void* group_memory;
};

/// A look-up reads a group for each further byte, which on small pages would each miss the TLB.
void put_groups_on_large_pages(rte_fib6* fib, const rte_fib6_conf& conf) {
    const auto& trie = *static_cast<TrieStart*>(rte_fib6_get_dp(fib));
    const std::size_t size = std::size_t{conf.trie.num_tbl8} * 256 * sizeof(std::uint32_t);
    std::size_t allocated = 0;
    if (trie.groups == conf.trie.num_tbl8 && trie.entry_size == conf.trie.nh_sz &&
        rte_mem_virt2memseg_list(trie.group_memory) != nullptr &&
        rte_malloc_validate(trie.group_memory, &allocated) == 0 && allocated >= size) {
        prefer_large_pages(trie.group_memory, size);
    }
}

}  // namespace

Ipv6Routes::Ipv6Routes(std::size_t max_routes, NextHopTable& next_hops, Rcu& rcu)
    : RouteTable(Family::ipv6, max_routes, next_hops), rcu_(rcu) {}

Ipv6Routes::~Ipv6Routes() {
    rte_fib6_free(fib_);
}

std::size_t Ipv6Routes::memory_for(std::size_t max_routes) {
    const std::size_t entries = (std::size_t{1} << first_level) + trie_groups_for(max_routes) * 257;
    return entries * sizeof(std::uint32_t) + (max_routes + parts) * tree_bytes_per_route;
}

bool Ipv6Routes::open() {
    rte_fib6_conf conf{};
    conf.type = RTE_FIB6_TRIE;
    conf.default_nh = static_cast<std::uint64_t>(fixed_id(NextHop::Kind::no_route)) << 1;
    conf.max_routes = static_cast<int>(max_routes()) + parts;
    conf.trie.nh_sz = RTE_FIB6_TRIE_4B;
    for (std::size_t groups = trie_groups_for(max_routes()); fib_ == nullptr && !lacks_memory_;
         groups /= 2) {
        conf.trie.num_tbl8 = static_cast<std::uint32_t>(groups);
        most_groups_ = groups - spare_groups;
        rte_fib6* made = rte_fib6_create("ipv6 routes", SOCKET_ID_ANY, &conf);
        if (made != nullptr && uses_transparent_pages_) {
            put_groups_on_large_pages(made, conf);
        }
        fib_ = made;
        lacks_memory_ = fib_ == nullptr && groups <= least_groups;
    }
    return fib_ != nullptr;
}

std::optional<RouteTable::Entry> Ipv6Routes::entry_of(const Prefix& prefix) const {
    const rte_rib6_node* node =
        fib_ == nullptr ? nullptr
                        : rte_rib6_lookup_exact(rte_fib6_get_rib(fib_),
                                                for_dpdk(prefix.address.ipv6()), prefix.length);
    Entry entry = 0;
    return node != nullptr && rte_rib6_get_nh(node, &entry) == 0 ? std::optional(entry)
                                                                 : std::nullopt;
}

bool Ipv6Routes::write(const Prefix& prefix, NextHopId id, bool is_new) {
    if (!open() || (is_new && groups_.size() + groups_lacking_for(prefix) > most_groups_)) {
        return false;
    }
    before_change();
    if (rte_fib6_add(fib_, for_dpdk(prefix.address.ipv6()), prefix.length,
                     trie_entry_for(prefix, id)) != 0) {
        return false;
    }
    if (is_new) {
        count_groups(prefix, +1);
    }
    return true;
}

bool Ipv6Routes::remove(const Prefix& prefix) {
    before_change();
    if (rte_fib6_delete(fib_, for_dpdk(prefix.address.ipv6()), prefix.length) != 0) {
        return false;
    }
    count_groups(prefix, -1);
    return true;
}

/// Makes up for two faults of rte_fib6, as of DPDK 22.11.
void Ipv6Routes::before_change() {
    // It reuses a freed group at once, while a worker may be about to read it for another prefix.
    rcu_.synchronize();

    // Its count of reserved groups never falls, so that after enough changes it would refuse every
    // route. No call resets that. `groups_` keeps the true count.
    auto* trie = static_cast<TrieStart*>(rte_fib6_get_dp(fib_));
    if (trie->groups == most_groups_ + spare_groups) {
        trie->reserved = 0;
    }
}

std::size_t Ipv6Routes::groups_lacking_for(const Prefix& prefix) const {
    const auto group = group_of(prefix);
    return !group || groups_.contains(*group) ? 0 : 1 + groups_lacking_for(*group);
}

void Ipv6Routes::count_groups(const Prefix& prefix, int change) {
    if (const auto group = group_of(prefix)) {
        const auto [place, is_new] = groups_.try_emplace(*group);
        place->second += change;
        const bool is_empty = place->second == 0;
        if (is_empty) {
            groups_.erase(place);
        }
        if (is_new || is_empty) {
            count_groups(*group, change);
        }
    }
}

void Ipv6Routes::lookup(Addresses& addresses, std::span<Entry> entries) const {
    if (rte_fib6* fib = fib_.load(std::memory_order_acquire)) {
        rte_fib6_lookup_bulk(fib, reinterpret_cast<DpdkAddresses>(addresses.data()), entries.data(),
                             static_cast<int>(entries.size()));
    } else {
        std::ranges::fill(entries, static_cast<Entry>(fixed_id(NextHop::Kind::through_linux)) << 1);
    }
}

NextHopId Ipv6Routes::lookup(const Ipv6Address& address) const {
    Addresses one{address};
    Entry entry = 0;
    lookup(one, {&entry, 1});
    return id_of_route(entry);
}

}  // namespace hoplax
