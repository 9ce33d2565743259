#pragma once

#include <array>
#include <utility>

#include "dataplane/indices.hpp"
#include "dataplane/sched/ticks.hpp"
#include "os/sparse_array.hpp"

namespace hoplax::sched {

/// The circuits that wait for their shapers or for more packets, each with its exact time. The cost
/// of one does not grow with their number.
class TimingWheel {
public:
    /// `due` is after `now`, and the circuit is not here yet.
    void add(CircuitId id, Ticks due, Ticks now) {
        cursor_ = next_ > now ? now >> slot_bits : cursor_;
        timers_[id].due = due;
        link(id);
    }

    /// No circuit is due before this. One that is far off comes by once in each turn of the wheel.
    Ticks next() const { return taken_ != 0 ? timers_[taken_].due : next_; }

    /// Takes out one that is due by `until`, in order of time to within a slot. Returns 0 if there
    /// is none.
    CircuitId take(Ticks until) {
        while (taken_ == 0 && next_ <= until) {
            take_slot(until);
        }
        return taken_ != 0 ? std::exchange(taken_, timers_[taken_].after) : 0;
    }

    /// For the one just taken.
    Ticks due_of(CircuitId id) const { return timers_[id].due; }
    /// The one that `take` gives next, if that is known, and else 0.
    CircuitId upcoming() const { return taken_; }

private:
    /// On the router's clock a slot is 15 us, and a turn 62 ms.
    static constexpr int slot_bits = 16;
    static constexpr std::size_t slots = 4096;

    struct Timer {
        Ticks due;
        CircuitId after;
    };

    struct Slot {
        /// These mean nothing unless it is occupied.
        Ticks earliest;
        CircuitId first;
    };

    void link(CircuitId id);
    void take_slot(Ticks until);
    /// Returns the first of its list.
    CircuitId unlink_next_slot();

    /// The first of those that are due, and in no slot any more.
    CircuitId taken_ = 0;
    Ticks next_ = never;
    /// In slots since the clock began. All timers lie within one turn from here.
    Ticks cursor_ = 0;
    /// A bit for each word of `occupied_` that has any.
    std::uint64_t occupied_words_ = 0;
    std::array<std::uint64_t, slots / 64> occupied_{};
    std::array<Slot, slots> slots_;
    SparseArray<Timer> timers_{circuit_ids};
};

}  // namespace hoplax::sched
