#pragma once

#include <array>
#include <atomic>
#include <cstdint>
#include <vector>

#include "dataplane/next_hop.hpp"

namespace hoplax {

/// Every kind before `unresolved` needs no interface or MAC, and has a fixed place.
constexpr NextHopId fixed_id(NextHop::Kind kind) {
    return static_cast<NextHopId>(kind);
}

/// So has the next hop of each interface's own network, where a neighbour is yet to be found.
constexpr NextHopId on_link_id(InterfaceIndex interface) {
    return static_cast<NextHopId>(static_cast<std::size_t>(NextHop::Kind::unresolved) +
                                  index_of(interface));
}

constexpr bool is_on_link(NextHopId id) {
    return id >= on_link_id({}) && id < on_link_id(InterfaceIndex{max_interfaces});
}

/// A region is a /6 of either family. Each has a fixed place for a copy of the next hop of the
/// longest route that covers it whole. Route tables hold that place, or a change to a default route
/// would have to go round every other route.
inline constexpr int region_length = 6;
inline constexpr std::size_t regions = 1 << region_length;

constexpr NextHopId region_id(Family family, std::size_t region) {
    const auto first = static_cast<std::size_t>(on_link_id(InterfaceIndex{max_interfaces}));
    return static_cast<NextHopId>(first + static_cast<std::size_t>(family) * regions + region);
}

/// The next hops that routes point to. The control thread writes, and workers read.
class NextHopTable {
public:
    static constexpr std::size_t capacity = 1 << 14;
    static constexpr std::size_t fixed_ids =
        static_cast<std::size_t>(region_id(families.back(), regions));

    static constexpr std::size_t max_groups = 1024;

    /// A flow's hash picks one of these, so a member's share of them is its weight.
    static constexpr std::size_t group_slots = 1024;
    using Group = std::array<NextHopId, group_slots>;

    NextHopTable() : entries_(capacity), groups_(max_groups) {
        using enum NextHop::Kind;
        for (const NextHop::Kind kind : {no_route, local, through_linux, blackhole}) {
            set(fixed_id(kind), NextHop(kind));
        }
        for (std::uint8_t index = 0; index < max_interfaces; ++index) {
            const NextHopId id = on_link_id(InterfaceIndex{index});
            set(id, NextHop::unresolved(InterfaceIndex{index}, id));
        }
    }

    void set(NextHopId id, NextHop next_hop) {
        with_copies(id, [&](Entry& entry) { entry.next_hop.store(next_hop); });
    }

    /// From now on the region's place follows `id`.
    void copy_to(NextHopId region, NextHopId id) {
        at(id).was_copied = true;
        at(region).original = id;
        at(region).next_hop = get(id);
        at(region).used = false;
    }

    /// The next hop that a region's place follows. Any other is its own original.
    NextHopId original(NextHopId id) const {
        const auto place = static_cast<std::size_t>(id);
        return place >= first_region && place < fixed_ids ? entries_[place].original.load() : id;
    }

    /// Only while no next hop leads to the group.
    void set(GroupId id, const Group& members) { groups_[static_cast<std::size_t>(id)] = members; }

    NextHopId member(GroupId id, std::uint32_t flow_hash) const {
        const Group& group = groups_[static_cast<std::size_t>(id)];
        return group[flow_hash % group.size()];
    }

    NextHop get(NextHopId id) const { return entries_[static_cast<std::size_t>(id)].next_hop; }

    /// Reads a next hop for a packet, and notes that it is in use.
    NextHop use(NextHopId id) {
        Entry& entry = at(id);
        // Written only when it changes, so that the cache line stays shared among workers.
        if (!entry.used.load(std::memory_order_relaxed)) {
            entry.used.store(true, std::memory_order_relaxed);
        }
        return entry.next_hop.load(std::memory_order_acquire);
    }

    /// Whether a packet has used it since the last call.
    bool take_used(NextHopId id) {
        bool used = false;
        with_copies(id, [&](Entry& entry) { used |= entry.used.exchange(false); });
        return used;
    }

private:
    static constexpr auto first_region = static_cast<std::size_t>(region_id(families.front(), 0));

    struct Entry {
        std::atomic<NextHop> next_hop{NextHop(NextHop::Kind::no_route)};
        std::atomic<bool> used{false};
        bool was_copied = false;
        std::atomic<NextHopId> original{fixed_id(NextHop::Kind::no_route)};
    };

    Entry& at(NextHopId id) { return entries_[static_cast<std::size_t>(id)]; }

    template <class Visit>
    void with_copies(NextHopId id, Visit visit) {
        visit(at(id));
        for (std::size_t place = first_region; at(id).was_copied && place < fixed_ids; ++place) {
            if (entries_[place].original == id) {
                visit(entries_[place]);
            }
        }
    }

    std::vector<Entry> entries_;
    std::vector<Group> groups_;
};

}  // namespace hoplax
