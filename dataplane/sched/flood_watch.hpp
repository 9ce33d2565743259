#pragma once

#include "dataplane/sched/round_robin.hpp"
#include "dataplane/sched/shaper.hpp"
#include "dataplane/sched/store.hpp"

namespace hoplax::sched {

struct WatchedHost {
    EntryKey key;
    WatchedHost* chain;
    WatchedHost* next;
    /// What it would have waiting if the deadline class were fair among hosts.
    std::int64_t backlog = 0;
    /// The most that the deadline of any of those bytes allows.
    std::int64_t allowed = 0;
};

/// Finds the hosts that flood a deadline class, for `flow_isolation`.
///
/// It is off, and costs nothing, until the class has a backlog of 5 ms or drops a packet. From then
/// until it is empty, it counts what each host offers, and shares what the link sends out among
/// them. A host floods when what is left of its own bytes could not leave by their deadline even
/// with the whole link. So a burst that fits its deadline never does.
class FloodWatch {
public:
    /// It is never on unless the settings ask for it, and the policy has a deadline class.
    FloodWatch(const Settings& settings, TickRate clock, Store& store);

    /// As Leaf::resize.
    void resize(const Settings& settings, TickRate clock);

    bool is_wanted() const { return is_wanted_; }
    bool is_on() const { return is_on_; }

    /// For arrivals, with which the class would have about so many bytes.
    void note_backlog(std::uint64_t bytes) { is_on_ = would_be_on(bytes); }
    bool would_be_on(std::uint64_t bytes) const {
        return is_on_ || (bytes > long_backlog_ && is_wanted_);
    }

    /// For one of the packets that the policy has just given.
    void note_turn(const Packet& packet, Ticks now) {
        if (now - packet.arrival > least_laxity_ / 4) [[unlikely]] {
            is_on_ = true;
            if (packet.deadline < now && now - packet.arrival > least_laxity_) {
                note_late(packet, now);
            }
        }
    }
    void note_discard() { is_on_ = is_wanted_; }
    /// The class is full, or keeps making packets late. For a while, any backlog counts as a flood.
    void note_overload(Ticks now) {
        is_on_ = is_wanted_;
        overloaded_until_ = now + least_laxity_;
    }
    /// For a packet that was dropped as `over_share`. For a second, any backlog of its host counts
    /// as a flood, so that one which pauses does not start afresh.
    void blame(const Packet& packet, Ticks now) {
        blamed_ = packet.host();
        blamed_until_ = now + 50 * least_laxity_;
    }

    // While it is on. `waiting` is how many packets the class holds.

    /// Counts arrivals from one host, each as if it were the first.
    bool is_flood(std::span<Packet* const> packets, std::size_t waiting, Ticks now);
    /// For bytes on the wire. With none waiting, it goes off.
    void note_sent(std::uint64_t bytes, std::size_t waiting);

private:
    void note_late(const Packet& packet, Ticks now);

    std::int64_t bytes_in(Ticks time) const {
        return static_cast<std::int64_t>(static_cast<double>(time) * bytes_per_tick_);
    }

    bool is_wanted_;
    bool is_on_ = false;
    std::uint32_t long_backlog_ = 0;
    /// Any deadline allows a burst of this much of the link's time.
    Ticks least_laxity_;
    Framing framing_;
    Store& store_;
    EntryKey keys_;
    /// Those that have a backlog.
    RoundRobin<WatchedHost> hosts_;
    std::uint32_t count_ = 0;
    std::uint32_t blamed_ = 0;
    Ticks blamed_until_ = -never;
    Ticks overloaded_until_ = -never;
    /// The first and the last turn of late packets, each of which was waiting at the one before.
    Ticks late_since_ = 0;
    Ticks last_late_ = -never;
    double bytes_per_tick_ = 0;
};

}  // namespace hoplax::sched
