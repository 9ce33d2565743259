#pragma once

#include <array>
#include <utility>

#include "dataplane/indices.hpp"
#include "dataplane/sched/ticks.hpp"
#include "os/sparse_array.hpp"

namespace hoplax::sched {

/// The circuits that wait for their shapers, each with its exact time. The cost of one does not
/// grow with their number.
class TimingWheel {
public:
    /// `due` is after `now`, and the circuit is not here yet.
    void add(CircuitId id, Ticks due, Ticks now) {
        cursor_ = next_ > now ? now >> slot_bits : cursor_;
        timers_[id].due = due;
        link(id);
    }

    /// No circuit is due before this. One that is far off comes by once in each turn of the wheel.
    Ticks next() const { return next_; }

    /// Calls `wake(id, due)` for each that is due, which may add others.
    template <class Wake>
    void take_due(Ticks now, Wake wake) {
        while (next_ <= now) {
            for (CircuitId id = take_next_slot(); id != 0;) {
                const auto [due, after] = timers_[id];
                due <= now ? wake(id, due) : link(id);
                id = after;
            }
        }
    }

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
    /// Returns the first of its list.
    CircuitId take_next_slot();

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
