#pragma once

#include <deque>
#include <map>
#include <optional>
#include <vector>

#include "dataplane/tables/next_hop.hpp"
#include "dataplane/tables/rcu.hpp"

namespace hoplax {

/// A station on one of the interfaces.
struct Adjacency {
    IpAddress address;
    /// The Linux interface by which it is known: the twin, or one that stands on that.
    int link = 0;
    InterfaceIndex interface {};

    friend auto operator<=>(const Adjacency&, const Adjacency&) = default;
};

/// Hands out the places of the NextHopTable. All routes by one neighbour share a place, so one
/// write serves them all when its MAC changes.
class NextHopStore {
public:
    struct Share {
        Adjacency via;
        std::uint16_t weight = 1;
        /// In a resilient group, what tells it from the other members. Otherwise zero.
        std::uint32_t resilient_member = 0;

        friend auto operator<=>(const Share&, const Share&) = default;
    };
    using Shares = std::vector<Share>;

    NextHopStore(NextHopTable& table, Rcu& rcu);

    /// The next hop that splits flows among `shares`, which may be just one, and holds packets to
    /// `mtu` unless that is zero. It is Linux if the table is full. Each call needs its `release`.
    NextHopId acquire(const Shares& shares, std::uint16_t mtu = 0);
    void release(NextHopId id);

    bool leads_to(const Adjacency& neighbour) const {
        return entries_.contains({{{neighbour}}, 0});
    }

    /// Of a next hop that is no group. None for those that have a fixed place.
    std::optional<IpAddress> neighbour_at(NextHopId id) const {
        const auto found = by_id_.find(id);
        return found != by_id_.end() ? std::optional(found->second->first.first.front().via.address)
                                     : std::nullopt;
    }

    /// None leaves the neighbour's packets to Linux, which then looks for it.
    void set_mac(const Adjacency& neighbour, std::optional<MacAddress> mac);

    /// The neighbours that packets have been routed to since the last call, known or not.
    std::vector<Adjacency> take_used();

private:
    struct Entry {
        NextHopId id;
        std::size_t users;
        std::optional<GroupId> group;
        /// The next hops that it leads to, if it is a group or has an MTU.
        std::vector<NextHopId> members;
    };
    using Entries = std::map<std::pair<Shares, std::uint16_t>, Entry>;

    /// Places that are free, though a worker may still be reading the last ones to be given back.
    template <class Id>
    struct FreeList {
        std::deque<Id> safe;
        std::deque<Id> given_back;

        bool empty() const { return safe.empty() && given_back.empty(); }
        Id take(Rcu& rcu);
    };

    NextHop towards(const Adjacency& neighbour, NextHopId id) const;
    void fill_group(const Shares& shares, Entry& entry);

    NextHopTable& table_;
    Rcu& rcu_;
    Entries entries_;
    std::map<NextHopId, Entries::iterator> by_id_;
    std::map<Adjacency, MacAddress> macs_;
    FreeList<NextHopId> free_ids_;
    FreeList<GroupId> free_groups_;
};

}  // namespace hoplax
