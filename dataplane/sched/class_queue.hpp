#pragma once

#include <span>

#include "dataplane/batch.hpp"
#include "dataplane/sched/backlog.hpp"
#include "dataplane/sched/evicting_queue.hpp"
#include "dataplane/sched/fair_queue.hpp"
#include "dataplane/sched/policy/list.hpp"
#include "dataplane/sched/shaper.hpp"

namespace hoplax::sched {

/// The packets that wait for one class's turn, in a policy's order, and their numbers. It looks up
/// the policy once for each call, so packets come and go in bursts.
class ClassQueue {
public:
    /// The deadline class has the settings' policy. Control is fair among its flows, and best
    /// effort is a FairQueue, or first in, first out. It keeps its numbers in `all`.
    ClassQueue(const Settings& settings, TrafficClass its_class, TickRate clock, Store& store,
               BacklogCounter& all);

    /// For the deadline packets of hosts that flood.
    static ClassQueue for_floods(const Settings& settings, TickRate clock, Store& store,
                                 BacklogCounter& all) {
        return {settings, clock, store, all};
    }

    /// As Leaf::resize.
    void resize(const Settings& settings, TickRate clock);

    std::size_t size() const { return all().packets; }
    bool empty() const { return size() == 0; }
    Backlog all() const { return all_.get(); }
    /// Of those, the best effort that a policy holds together with deadline packets.
    Backlog best_effort_part() const { return best_effort_part_.get(); }
    /// Only under settings that judge arrivals.
    std::uint64_t wire_bytes() const { return wire_bytes_; }

    /// Each flag of a packet that waits or has just been taken, and perhaps some more.
    std::uint8_t flags() const { return flags_; }

    /// Whether an arrival can get in though it is full.
    bool evicts() const { return overflow_ != Overflow::tail; }
    /// Whether `admits` can refuse one though it is not.
    bool limits_flows() const { return limits_flows_; }

    /// Whether the policy lets a packet join while there are `free` places.
    bool admits(const Packet& packet, std::size_t free) const;

    /// The caller keeps within the limit.
    void put(std::span<Packet* const> packets);

    /// The same for one, with a short way for `hl`. Returns false if its `front` stays as it was.
    bool put(Packet& packet);

    // These are the FairQueue's, which it must be.
    FairQueue& fair() { return *std::get_if<FairQueue>(&policy_); }
    Packet* evict();
    bool has_host_of(const Packet& packet) const {
        return std::get_if<FairQueue>(&policy_)->has_host_of(packet);
    }

    /// Adds the next packet to `taken`, and more while they fill less than `room` on the wire, up
    /// to `most` in all. Returns their bytes on the wire.
    std::uint64_t take(Ticks now, std::uint64_t room, std::size_t most, Batch<Packet*>& taken);

    /// Where it `evicts`: takes in arrivals that find it full, and gives up at least as many
    /// packets, but no more than `most`.
    void overflow(std::span<Packet* const> packets, std::size_t most, Ticks now,
                  Batch<Packet*>& evicted);

    /// The packet that would be taken now.
    const Packet& front(Ticks now) {
        auto* usual = std::get_if<HopLaxity>(&policy_);
        return usual != nullptr ? usual->front(now) : front_of_any(now);
    }

    /// To prefetch. Null unless it has `hl`.
    const LaxityList* list() {
        auto* usual = std::get_if<HopLaxity>(&policy_);
        return usual != nullptr ? &usual->queue().list() : nullptr;
    }

    /// Of any packet, by its policy.
    std::optional<Urgency> urgency(const Packet& packet) const {
        return std::holds_alternative<HopLaxity>(policy_) ? HopLaxity::urgency(packet)
                                                          : urgency_by_any(packet);
    }

    /// For one that is empty and about to go: gives the store back all that it still has.
    void close(Ticks now);

private:
    using Queue = Policies::QueueOr<EvictingQueue, FairQueue>;

    ClassQueue(const Settings& settings, TickRate clock, Store& store, BacklogCounter& all);

    static Queue queue_for(const Settings& settings, TrafficClass its_class, TickRate clock,
                           Store& store);

    /// `sign` is 1 for packets that come, and -1 for those that go. `bytes` sums their lengths.
    void count(std::span<Packet* const> packets, std::uint64_t bytes, int sign);
    void count_parts(std::span<Packet* const> packets, int sign);
    Packet* evict_by_age(Ticks now);
    const Packet& front_of_any(Ticks now);
    std::optional<Urgency> urgency_by_any(const Packet& packet) const;

    BacklogCounter& all_;
    Framing framing_;
    std::uint8_t flags_ = 0;
    Overflow overflow_;
    bool limits_flows_ = false;
    /// Either of the next two.
    bool counts_parts_ = false;
    Queue policy_;
    bool holds_best_effort_ = false;
    bool counts_wire_bytes_ = false;
    BacklogCounter best_effort_part_;
    std::uint64_t wire_bytes_ = 0;
    Store& store_;
};

}  // namespace hoplax::sched
