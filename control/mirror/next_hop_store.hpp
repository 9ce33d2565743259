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
    Ipv4Address address;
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

        friend auto operator<=>(const Share&, const Share&) = default;
    };
    using Shares = std::vector<Share>;

    NextHopStore(NextHopTable& table, Rcu& rcu);

    /// The next hop that splits flows among `shares`, which may be just one. It is Linux if the
    /// table is full. Each call needs its `release`.
    NextHopId acquire(const Shares& shares);
    void release(NextHopId id);

    /// None leaves the neighbour's packets to Linux, which then looks for it.
    void set_mac(Adjacency neighbour, std::optional<MacAddress> mac);

    /// The neighbours that packets have been routed to since the last call, known or not.
    std::vector<Adjacency> take_used();

private:
    struct Entry {
        NextHopId id;
        std::size_t users;
        /// Of a group, its place and the next hops that it holds.
        std::optional<GroupId> group;
        std::vector<NextHopId> members;
    };
    using Entries = std::map<Shares, Entry>;

    /// Places that are free, though a worker may still be reading the last ones to be given back.
    template <class Id>
    struct FreeList {
        std::deque<Id> safe;
        std::deque<Id> given_back;

        bool empty() const { return safe.empty() && given_back.empty(); }
        Id take(Rcu& rcu);
    };

    NextHop towards(Adjacency neighbour, NextHopId id) const;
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
