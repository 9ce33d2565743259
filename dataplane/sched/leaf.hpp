#pragma once

#include <array>
#include <span>
#include <utility>
#include <vector>

#include "dataplane/sched/claim.hpp"
#include "dataplane/sched/class_arbiter.hpp"
#include "dataplane/sched/class_queue.hpp"
#include "dataplane/sched/codel.hpp"
#include "dataplane/sched/discard_rules.hpp"
#include "dataplane/sched/flood_watch.hpp"
#include "dataplane/sched/outcome.hpp"
#include "dataplane/sched/stamp.hpp"
#include "dataplane/sched/unsorted_queue.hpp"
#include "os/prefetch.hpp"

namespace hoplax::sched {

/// The packets that wait for one link, in their classes, and the rules that drop them. It keeps no
/// time: its caller says when the link has room.
///
/// The deadline class has a second queue, for hosts that flood it. That is served when the policy
/// has nothing, and a host stays there for as long as it has packets there.
class alignas(64) Leaf {
public:
    Leaf(const Settings& settings, TickRate clock, Store& store);

    /// What arrivals find.
    struct Arrival {
        Ticks now;
        const Shaper& link;
        Outcome& outcome;
        /// Where leaves share buffers: how many are free. No class gets more packets than that, so
        /// it is the longest that lose when they run out.
        std::size_t spare = ~std::uint32_t{0};
    };

    /// A turn ends when it has no more packets of this kind.
    enum class Takes : std::uint8_t { any, control, of_policy };

    /// For a change of no more than its rate and its limit.
    void resize(const Settings& settings, TickRate clock);

    /// Up to a burst, and at least one. Each gets its stamp, from the given one on.
    void enqueue(std::span<Packet* const> packets, Stamp stamp, const Arrival& arrival);

    // For a burst with packets for many leaves, in leaf_joins.cpp. A join is for one stamped
    // packet, which needs `enqueue` after all if a rule must see it, or if its class has its limit
    // or the `most` packets.

    /// Whether it has joined, and if so, whether the leaf's Claim may have changed.
    enum class Joined : std::uint8_t { not_yet, quietly, with_new_claim };

    Joined join_policy(Packet& packet, std::size_t most);
    /// For best effort that finds next to no backlog.
    Joined join_unsorted(Packet& packet, std::size_t most);
    /// For other best effort, once `prepare_flow` has returned true.
    Joined join_flow(Packet& packet, std::size_t most);
    bool prepare_flow(Packet& packet);

    /// Whether a deadline packet that came now would be the next to go, if no rule stops it.
    bool lets_overtake(Ticks now);
    /// One has done so.
    void note_overtaking(std::uint32_t wire_bytes);

    /// The lines at its start that a deadline packet or a turn touches. Unsorted best effort needs
    /// only the first. Once they are there, the calls below ask for what they lead to.
    static constexpr std::size_t busy_lines = 4;
    void prefetch_for_policy();
    void prefetch_for_unsorted() const { unsorted_.prefetch_end(); }
    void prefetch_for_flows() const { prefetch(&best_effort_, 3); }
    void prefetch_flow(const Packet& packet) { best_effort_.fair().prefetch_flow(packet); }
    void prefetch_for_turn();

    /// Adds packets to the outcome while it has places, and they fill less than `room` on the wire.
    /// Returns their bytes there.
    std::uint64_t dequeue(Ticks now, std::uint64_t room, Outcome& outcome,
                          Takes takes = Takes::any);

    /// Takes up to a burst of packets regardless of the rules, as drops for `reason`.
    void flush(DropReason reason, Ticks now, Outcome& outcome);

    /// Takes out all packets, and lists them in order of arrival. It is of no more use then.
    std::vector<Packet*> close(Ticks now);
    /// Takes in what another has held, whatever its limit.
    void take_over(std::span<Packet* const> packets);

    Claim claim(Ticks now) {
        return {waiting(TrafficClass::deadline).packets != 0 ? &by_policy_.front(now) : nullptr,
                waiting(TrafficClass::best_effort).packets + backlogs_.back().get().packets != 0};
    }

    bool has_only_best_effort() const {
        return !empty() && size() == waiting(TrafficClass::best_effort).packets;
    }
    bool has_control() const { return waiting(TrafficClass::control).packets != 0; }
    std::optional<Urgency> urgency(const Packet& packet) const {
        return by_policy_.urgency(packet);
    }

    const DiscardRules& rules() const { return rules_; }

    /// For any thread.
    std::size_t size() const {
        return waiting(TrafficClass::control).packets + with_deadlines() +
               waiting(TrafficClass::best_effort).packets;
    }
    bool empty() const { return size() == 0; }
    Backlog backlog(TrafficClass traffic_class) const;

    /// For each class, a number of arrivals beyond which all would be dropped as `queue_full`, as
    /// things stand. There is none while nothing waits, or unless places go to whoever comes first.
    ClassCounts room() const;

private:
    // The way in.
    /// The class in whose queue it waits.
    TrafficClass class_for(TrafficClass own) const {
        return class_for_[static_cast<std::size_t>(own)];
    }
    static bool stamp_alike(std::span<Packet* const> packets, Stamp stamp);
    void admit_mixed(std::span<Packet* const> packets, Stamp stamp, const Arrival& arrival);
    void key_flows(TrafficClass its_class, std::span<Packet* const> packets) const;
    void sort_into_flows();
    void admit(TrafficClass its_class, std::span<Packet* const> packets, const Arrival& arrival);
    void admit_watched(std::span<Packet* const> packets, const Arrival& arrival);
    void admit_floods(std::span<Packet* const> packets, const Arrival& arrival);
    void admit_by_rules(TrafficClass its_class, std::span<Packet* const> packets,
                        const Arrival& arrival);
    void admit_each(TrafficClass its_class, std::span<Packet* const> packets,
                    const Arrival& arrival);
    void place(ClassQueue& own, std::span<Packet* const> packets, const Arrival& arrival);
    void overflow(ClassQueue& own, std::span<Packet* const> packets, const Arrival& arrival);
    bool passes_on_arrival(Packet& packet, const Arrival& arrival) const;

    // The way out.
    ClassArbiter::Waiting waiting_classes(Ticks now);
    std::uint32_t next_best_effort_bytes(Ticks now);
    // These return the bytes on the wire of what is sent.
    std::uint64_t take_deadlines(std::uint64_t room, Ticks now, Outcome& outcome);
    std::uint64_t take_best_effort(std::uint64_t room, Ticks now, Outcome& outcome);
    std::uint64_t take_unsorted(std::uint64_t room, std::size_t most, Batch<Packet*>& taken);
    template <class Verdict>
    std::uint64_t discard(const ClassQueue& from, std::size_t first, Outcome& outcome,
                          Verdict verdict);
    bool is_condemned(const Packet& packet) const;
    void take_any(Ticks now, Batch<Packet*>& taken);

    std::size_t with_deadlines() const {
        return waiting(TrafficClass::deadline).packets + backlogs_.back().get().packets;
    }
    /// How many the class of that queue holds.
    std::size_t in_class_of(const ClassQueue& own) const {
        return &own == &by_policy_ || &own == &floods_ ? with_deadlines() : own.size();
    }
    std::size_t free_in(const ClassQueue& own, std::size_t spare) const;
    /// In the queue of that class.
    Backlog waiting(TrafficClass its_class) const {
        return backlogs_[static_cast<std::size_t>(its_class)].get();
    }
    BacklogCounter& of_best_effort() {
        return backlogs_[static_cast<std::size_t>(TrafficClass::best_effort)];
    }
    ClassQueue& queue(TrafficClass its_class) {
        return const_cast<ClassQueue&>(std::as_const(*this).queue(its_class));
    }
    const ClassQueue& queue(TrafficClass its_class) const {
        return its_class == TrafficClass::best_effort ? best_effort_
               : its_class == TrafficClass::deadline  ? by_policy_
                                                      : control_;
    }

    /// Of the classes' queues, and then of the floods'.
    std::array<BacklogCounter, class_names.size() + 1> backlogs_{};
    /// It counts as `best_effort_`'s backlog, which must not be used while this has any.
    UnsortedQueue unsorted_;
    std::uint32_t limit_;
    Framing framing_;
    Aqm aqm_;
    bool hosts_are_destinations_;
    /// Best effort has a FairQueue.
    bool joins_fair_queue_;
    /// The policy takes whatever it has room for.
    bool joins_policy_;
    /// The rules may drop a packet at its turn, whatever its flags.
    bool judges_turns_;
    std::array<TrafficClass, class_names.size()> class_for_;
    Store& store_;
    ClassArbiter arbiter_;
    ClassQueue by_policy_;
    FloodWatch watch_;
    ClassQueue best_effort_;
    bool policy_reads_flows_;
    /// The last arrivals were of several classes, so the next are not looked at for being of one.
    bool expects_mixed_ = false;
    ClassQueue control_;
    ClassQueue floods_;
    DiscardRules rules_;
    /// For best effort in one queue.
    Codel codel_;
    Codel::State codel_state_;
};

/// Zero if there is none. A fair queue would have to look for its next packet, so there a full one
/// stands in.
inline std::uint32_t Leaf::next_best_effort_bytes(Ticks now) {
    if (waiting(TrafficClass::best_effort).packets == 0) {
        return 0;
    }
    return aqm_ == Aqm::fq_codel ? full_frame
                                 : std::max(framing_.wire_size(best_effort_.front(now).length), 1U);
}

/// Only now, so that a packet which need not wait costs no hash.
inline void Leaf::key_flows(TrafficClass its_class, std::span<Packet* const> packets) const {
    if (its_class == TrafficClass::deadline && policy_reads_flows_) {
        store_.key_flows(packets);
    } else if (its_class == TrafficClass::best_effort && aqm_ == Aqm::fq_codel) {
        store_.key_flows(packets, hosts_are_destinations_);
    }
}

}  // namespace hoplax::sched
