#include "control/mirror/next_hop_store.hpp"

#include <cmath>

namespace hoplax {
namespace {

/// Each member has a run of slots, as long as its weight says.
std::size_t member_by_threshold(const NextHopStore::Shares& shares, std::size_t slot) {
    std::size_t total = 0;
    for (const auto& share : shares) {
        total += share.weight;
    }
    std::size_t member = 0;
    for (std::size_t so_far = shares[0].weight;
         so_far * NextHopTable::group_slots <= slot * total;) {
        so_far += shares[++member].weight;
    }
    return member;
}

/// Rendezvous hashing: each member draws a lot for the slot that depends on no other member, so a
/// slot changes hands only when its holder goes or a winner comes.
std::size_t member_by_lot(const NextHopStore::Shares& shares, std::size_t slot) {
    const auto lot_of = [slot](const NextHopStore::Share& share) {
        const std::uint64_t bits = mixed(mixed(std::uint64_t{share.resilient_member} << 32 | slot));
        return -std::log(static_cast<double>((bits >> 11) + 1) * 0x1p-53) / share.weight;
    };
    return static_cast<std::size_t>(std::ranges::min_element(shares, {}, lot_of) - shares.begin());
}

}  // namespace

NextHopStore::NextHopStore(NextHopTable& table, Rcu& rcu) : table_(table), rcu_(rcu) {
    for (std::size_t id = NextHopTable::fixed_ids; id < NextHopTable::capacity; ++id) {
        free_ids_.safe.push_back(static_cast<NextHopId>(id));
    }
    for (std::size_t id = 0; id < NextHopTable::max_groups; ++id) {
        free_groups_.safe.push_back(static_cast<GroupId>(id));
    }
}

template <class Id>
Id NextHopStore::FreeList<Id>::take(Rcu& rcu) {
    if (safe.empty()) {
        rcu.synchronize();
        safe.swap(given_back);
    }
    const Id id = safe.front();
    safe.pop_front();
    return id;
}

NextHopId NextHopStore::acquire(const Shares& shares, std::uint16_t mtu) {
    if (const auto known = entries_.find({shares, mtu}); known != entries_.end()) {
        ++known->second.users;
        return known->second.id;
    }
    const bool is_group = shares.size() > 1 && mtu == 0;
    if (free_ids_.empty() || (is_group && free_groups_.empty())) {
        return fixed_id(NextHop::Kind::through_linux);
    }
    Entry entry{free_ids_.take(rcu_), 1, {}, {}};
    if (mtu != 0) {
        table_.set(entry.id, NextHop::route_mtu(entry.members.emplace_back(acquire(shares)), mtu));
    } else if (is_group) {
        fill_group(shares, entry);
    } else {
        table_.set(entry.id, towards(shares.front().via, entry.id));
    }
    by_id_[entry.id] = entries_.emplace(std::pair(shares, mtu), entry).first;
    return entry.id;
}

void NextHopStore::fill_group(const Shares& shares, Entry& entry) {
    for (const Share& share : shares) {
        entry.members.push_back(acquire({{share.via}}));
    }
    const auto member_for = shares[0].resilient_member != 0 ? member_by_lot : member_by_threshold;
    NextHopTable::Group slots{};
    for (std::size_t slot = 0; slot < slots.size(); ++slot) {
        slots[slot] = entry.members[member_for(shares, slot)];
    }
    entry.group = free_groups_.take(rcu_);
    table_.set(*entry.group, slots);
    table_.set(entry.id, NextHop(*entry.group));
}

void NextHopStore::release(NextHopId id) {
    const auto found = by_id_.find(id);
    if (found == by_id_.end() || --found->second->second.users != 0) {
        return;
    }
    const Entry entry = std::move(found->second->second);
    entries_.erase(found->second);
    by_id_.erase(found);
    free_ids_.given_back.push_back(id);
    if (entry.group) {
        free_groups_.given_back.push_back(*entry.group);
    }
    for (const NextHopId member : entry.members) {
        release(member);
    }
}

void NextHopStore::set_mac(const Adjacency& neighbour, std::optional<MacAddress> mac) {
    if (mac) {
        macs_[neighbour] = *mac;
    } else {
        macs_.erase(neighbour);
    }
    if (const auto known = entries_.find({{{neighbour}}, 0}); known != entries_.end()) {
        table_.set(known->second.id, towards(neighbour, known->second.id));
    }
}

std::vector<Adjacency> NextHopStore::take_used() {
    std::vector<Adjacency> used;
    for (const auto& [key, entry] : entries_) {
        if (entry.members.empty() && table_.take_used(entry.id)) {
            used.push_back(key.first.front().via);
        }
    }
    return used;
}

NextHop NextHopStore::towards(const Adjacency& neighbour, NextHopId id) const {
    const auto mac = macs_.find(neighbour);
    return mac == macs_.end() ? NextHop::unresolved(neighbour.interface, id)
                              : NextHop(neighbour.interface, mac->second);
}

}  // namespace hoplax
