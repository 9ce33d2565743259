#pragma once

#include <array>
#include <optional>
#include <random>
#include <span>

#include "dataplane/batch.hpp"
#include "dataplane/drop_reason.hpp"
#include "dataplane/sched/class_arbiter.hpp"
#include "dataplane/sched/codel.hpp"
#include "dataplane/sched/discard_rules.hpp"
#include "dataplane/sched/packet_ring.hpp"
#include "dataplane/sched/policy/list.hpp"
#include "dataplane/sched/roster.hpp"
#include "dataplane/sched/settings.hpp"
#include "dataplane/sched/shaper.hpp"

namespace hoplax::sched {

struct Drop {
    Packet packet;
    DropReason reason;
};

/// The packets that left the scheduler in one call, which overwrites the last call's.
struct Outcome {
    Batch<Packet> sent;
    Batch<Drop> dropped;
    std::size_t trimmed = 0;
};

struct Backlog {
    std::uint32_t packets = 0;
    /// The sum of the packets' lengths.
    std::uint64_t bytes = 0;
};

/// Cuts quarters off the packet's payload, if it can be cut, and returns its length.
using Trim = std::uint16_t (*)(const Packet& packet, int quarters);

/// One port's queues, discard rules and shaper. It has no clock, and allocates only when made.
class Scheduler {
public:
    /// Without `trim`, no packet is cut.
    Scheduler(const Settings& settings, TickRate clock, Trim trim = nullptr);

    /// Stamps and queues up to a burst of packets. Each may cause one drop.
    void enqueue(std::span<Packet> packets, Ticks now, Outcome& outcome);

    /// Lets the first packets go without queueing, for as long as there is no queue, the link is
    /// free and no rule objects. Returns how many. The caller sends those, and enqueues the rest.
    std::size_t let_pass(std::span<const Packet> packets, Ticks now);

    /// Takes up to a burst of the packets that the link has time for.
    void dequeue(Ticks now, Outcome& outcome);

    /// Takes up to a burst of packets regardless of the link, as drops for `reason`.
    void flush(DropReason reason, Ticks now, Outcome& outcome);

    /// Moves all of `former`'s packets here, in their order of arrival, and goes on from where its
    /// link was. This one must be new, and have the `capacity` for them.
    void take_over(Scheduler& former, Ticks now);

    /// When `dequeue` next has something to do.
    Ticks next_release() const { return empty() ? never : link_free_at(); }
    Ticks link_free_at() const { return shaper_.next_release(); }

    bool empty() const { return held_ == 0 && control_.empty() && best_effort_.empty(); }

    Backlog backlog(TrafficClass traffic_class) const {
        return backlog_[static_cast<std::size_t>(traffic_class)];
    }

private:
    // With `plain`, these leave out all that the usual settings have no use for.
    template <bool plain, class Queue>
    void admit(Queue& queue, Packet packet, Ticks now, Outcome& outcome);
    template <bool plain, class Queue>
    void store(Queue& queue, const Packet& packet);
    template <bool plain, class Queue>
    void release_from(Queue& queue, Ticks now, Outcome& outcome);
    template <bool plain, class Queue>
    Packet take(Queue& queue, TrafficClass turn, Ticks now);
    template <bool plain>
    std::optional<DropReason> verdict(const Packet& packet, TrafficClass turn, Ticks now);

    // A burst at a time, for the usual case: plain settings, and only the deadline class.
    template <class Queue>
    std::size_t admit_deadlines(Queue& queue, std::span<const Packet> packets);
    template <class Queue>
    void release_deadlines(Queue& queue, Ticks now, Outcome& outcome);

    template <class Queue>
    PacketRing* ring_for(const Packet& packet);
    template <class Queue>
    Packet evict(Queue& queue, PacketRing* ring, Ticks now);

    void begin(Ticks now);
    void begin(Ticks now, Outcome& outcome);
    bool passes_on_arrival(Packet& packet, Ticks now, Outcome& outcome) const;
    Packet take_any(Ticks now);
    void forget(const Packet& packet);
    ClassArbiter::Waiting waiting_classes() const;

    std::size_t limit_;
    Overflow overflow_;
    bool uses_codel_;
    DiscardRules rules_;
    bool is_plain_;
    Trim trim_;
    Shaper shaper_;
    ClassArbiter arbiter_;
    Codel codel_;
    /// The next arrival's stamp.
    Ticks arrival_ = -never;
    std::uint32_t serial_ = 0;
    std::array<Backlog, class_names.size()> backlog_{};
    /// By the policy.
    std::size_t held_ = 0;
    /// Of those packets, on the wire. Not kept up under plain settings.
    std::uint64_t held_wire_bytes_ = 0;
    PacketRing control_;
    PacketRing best_effort_;
    Policies::Queue policy_;
    std::optional<Roster> roster_;
    std::minstd_rand random_;
    /// Room for `take_over` to sort in, so that it need not allocate.
    std::unique_ptr<Packet[]> moving_;
};

}  // namespace hoplax::sched
