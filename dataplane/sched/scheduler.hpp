#pragma once

#include <memory>
#include <span>

#include "dataplane/sched/bypass.hpp"
#include "dataplane/sched/circuit_tree.hpp"
#include "dataplane/tables/rcu.hpp"

namespace hoplax::sched {

/// One port's queues and shapers: its own, and those of any circuits. It has no clock, and
/// allocates only when its settings or its circuits change.
class Scheduler {
public:
    /// Its queues share buffers for `circuit_buffers` packets,
    /// and for the port's own classes to be full.
    Scheduler(const Settings& settings, TickRate clock, FrameHooks hooks = {},
              std::size_t circuit_buffers = 0);

    /// Stamps and queues up to a burst of packets. Their records stay the caller's, and must stay
    /// in place and unchanged until an outcome has them.
    ///
    /// With circuits, each packet names its own. There is no bypass then, so those that would be
    /// the next to go are sent at once, until they have `most_bytes` on the wire.
    void enqueue(std::span<Packet* const> packets, Ticks now, Outcome& outcome,
                 std::uint64_t most_bytes = 0);

    /// Takes up to a burst of the packets that the links have time for, and no more once they have
    /// `most_bytes` on the wire. With circuits there may be none, even at the `next_release`.
    void dequeue(Ticks now, Outcome& outcome, std::uint64_t most_bytes = Shaper::plenty);

    /// While its caller can hardly keep up, circuits that wait are served half of the port's
    /// `catch_up` late. Each then sends several packets in a turn, which costs far less.
    void hurry(bool is_hurried) {
        if (tree_) {
            tree_->hurry(is_hurried);
        }
    }

    /// Takes up to a burst of packets regardless of the links, as drops for `reason`.
    void flush(DropReason reason, Ticks now, Outcome& outcome);

    /// Keeps every packet, and goes on from where the link was. A limit counts only up to the first
    /// settings' `room`. Returns the former bypass, which other threads may still be looking at.
    std::unique_ptr<Bypass> configure(Settings settings, Ticks now);

    /// Adds a circuit, or changes one as `configure` does the port. It has a rate, and it keeps the
    /// parent that it had at first, which is 0 for the port.
    void set_circuit(CircuitId id, CircuitId parent, const Settings& settings, Ticks now);
    /// Returns false, and keeps it, while it has packets or other circuits within it.
    bool remove_circuit(CircuitId id, Ticks now);
    /// Makes it one of several that each have some of a port's circuits, and so many of its
    /// `buffers`. With a null `link` it has the port to itself again.
    void share(SharedLink* link, std::size_t seat, std::size_t buffers, Ticks now);
    /// Here, or in another that shares its link.
    bool has_circuits() const { return tree_ != nullptr; }

    /// Only while nothing waits, and there are no circuits. Any of the calls above closes it again.
    void open_bypass() {
        if (!bypass_is_open_) {
            bypass_is_open_ = true;
            bypass().open(gate_.shaper.free_at());
        }
    }

    // These are for any thread.
    Bypass& bypass() const { return *bypass_.get(); }
    /// Of its own leaf only. No circuit may be added, changed or removed meanwhile.
    CircuitStatus status_of(CircuitId id) const { return tree_->status(id); }

    // Each of these is of one link, which is the port's for 0.
    const DiscardRules& rules(CircuitId id = 0) const { return link(id).leaf->rules(); }
    const LinkDelay& link_delay(CircuitId id = 0) const { return link(id).link_delay; }
    Ticks link_free_at(CircuitId id = 0) const { return link(id).gate.shaper.free_at(); }

    /// When `dequeue` next has something to do.
    Ticks next_release() const {
        return tree_ ? tree_->next_release() : (empty() ? never : gate_.shaper.next_release());
    }

    bool empty() const { return tree_ ? tree_->waiting() == 0 : port_.leaf->empty(); }
    Backlog backlog(TrafficClass traffic_class) const {
        return tree_ ? tree_->backlog(traffic_class) : port_.leaf->backlog(traffic_class);
    }

    /// As Leaf::room.
    ClassCounts room() const { return tree_ ? ClassCounts{~0U, ~0U, ~0U} : port_.leaf->room(); }

private:
    const Circuit& link(CircuitId id) const { return id == 0 ? port_ : (*tree_)[id]; }
    void begin(Ticks now, Outcome& outcome);
    void close_bypass();
    CircuitTree& open_tree(Ticks now);
    void close_unused_tree();

    const TickRate clock_;
    const std::size_t most_limit_;
    Published<Bypass> bypass_;
    Gate gate_;
    bool bypass_is_open_ = false;
    /// Null without circuits.
    std::unique_ptr<CircuitTree> tree_;
    Stamp next_stamp_;
    Store store_;
    Circuit port_;
};

}  // namespace hoplax::sched
