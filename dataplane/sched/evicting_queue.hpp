#pragma once

#include <memory>
#include <vector>

#include "dataplane/sched/journey.hpp"
#include "dataplane/sched/policy/list.hpp"

namespace hoplax::sched {

struct StandIn : Journey {
    /// Null in a tombstone.
    Packet* original;
    /// In the index.
    std::size_t place;
    StandIn* next;
};

/// Any policy, with an index of its packets in order of arrival, for `front` and `random` overflow.
///
/// The policy is given a stand-in for each packet. That of an evicted one, whose record is gone,
/// stays there as a tombstone that is passed over when its turn comes.
class EvictingQueue : public PolicyTraits {
public:
    /// For up to `capacity` packets.
    EvictingQueue(const Settings& settings, Store& store, std::size_t capacity);

    void push(Packet& packet);
    Packet& pop(Ticks now);
    const Packet& front(Ticks now);

    std::optional<Urgency> urgency(const Packet& packet) const {
        return std::visit([&](const auto& queue) { return queue.urgency(packet); }, *policy_);
    }

    /// Takes out the oldest packet or any one, as the settings say.
    Packet& evict(Ticks now);

    /// Gives back what it has borrowed for packets that are gone.
    void clear_tombstones(Ticks now);

private:
    void push_stand_in(StandIn& stand_in);
    StandIn& pop_stand_in(Ticks now);
    Packet& strike_off(StandIn& stand_in);
    void pass_over(StandIn& tombstone);

    Store& store_;
    std::unique_ptr<Policies::Queue> policy_;
    /// Null where a packet has gone, as at most half have.
    std::vector<StandIn*> index_;
    /// All before this place have gone.
    std::uint32_t first_ = 0;
    std::uint32_t present_ = 0;
    std::uint32_t tombstones_ = 0;
    bool evicts_oldest_;
    bool copies_journeys_;
};

}  // namespace hoplax::sched
