#pragma once

#include <memory>
#include <random>
#include <vector>

#include "dataplane/sched/journey.hpp"
#include "dataplane/sched/policy/list.hpp"

namespace hoplax::sched {

/// Any policy, with an index of its packets in order of arrival, for `front` and `random` overflow.
///
/// The policy is given a stand-in for each packet. That of an evicted one, whose record is gone,
/// stays there as a tombstone that is passed over when its turn comes.
class EvictingQueue : public PolicyTraits {
public:
    /// `capacity` does not count tombstones.
    EvictingQueue(const Settings& settings, std::size_t capacity);

    void push(Packet& packet);
    Packet& pop(Ticks now);

    /// Takes out the oldest packet or any one, as the settings say.
    Packet& evict(Ticks now, std::minstd_rand& random);

private:
    struct StandIn : Journey {
        /// Null in a tombstone.
        Packet* original;
        /// In the index.
        std::size_t place;
    };

    void push_stand_in(StandIn& stand_in);
    StandIn& pop_stand_in(Ticks now);
    Packet& strike_off(StandIn& stand_in);
    void clear_tombstones(Ticks now);

    bool evicts_oldest_;
    bool copies_journeys_;
    std::unique_ptr<Policies::Queue> policy_;
    /// It never outgrows what is reserved, so they stay in place.
    std::vector<StandIn> stand_ins_;
    std::vector<StandIn*> free_;
    /// Null where a packet has gone, as at most half have.
    std::vector<StandIn*> index_;
    /// All before this place have gone.
    std::size_t first_ = 0;
    std::size_t present_ = 0;
    std::size_t tombstones_ = 0;
};

}  // namespace hoplax::sched
