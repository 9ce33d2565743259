#include "dataplane/sched/timing_wheel.hpp"

#include <algorithm>
#include <bit>

namespace hoplax::sched {

void TimingWheel::link(CircuitId id) {
    const Ticks horizon = (cursor_ + Ticks{slots} - 1) * (1 << slot_bits);
    const Ticks time = std::min(timers_[id].due, horizon);
    const std::size_t place = static_cast<std::size_t>(time >> slot_bits) % slots;
    const std::uint64_t bit = std::uint64_t{1} << place % 64;
    Slot& slot = slots_[place];
    if ((occupied_[place / 64] & bit) == 0) {
        occupied_[place / 64] |= bit;
        occupied_words_ |= std::uint64_t{1} << place / 64;
        slot = {never, 0};
    }
    timers_[id].after = std::exchange(slot.first, id);
    slot.earliest = std::min(slot.earliest, time);
    next_ = std::min(next_, time);
}

void TimingWheel::take_slot(Ticks until) {
    for (CircuitId id = unlink_next_slot(); id != 0;) {
        Timer& timer = timers_[id];
        const CircuitId after = timer.after;
        if (timer.due <= until) {
            timer.after = std::exchange(taken_, id);
        } else {
            link(id);
        }
        id = after;
    }
}

inline CircuitId TimingWheel::unlink_next_slot() {
    cursor_ = next_ >> slot_bits;
    const std::size_t place = static_cast<std::size_t>(cursor_) % slots;
    std::size_t word = place / 64;
    occupied_[word] &= ~(std::uint64_t{1} << place % 64);
    occupied_words_ &= ~(std::uint64_t{occupied_[word] == 0} << word);

    std::uint64_t ahead = occupied_[word] & ~std::uint64_t{0} << place % 64;
    if (ahead == 0 && occupied_words_ != 0) {
        const int after = static_cast<int>(word) + 1;
        word = (after + std::countr_zero(std::rotr(occupied_words_, after))) % 64;
        ahead = occupied_[word];
    }
    next_ = ahead != 0 ? slots_[64 * word + std::countr_zero(ahead)].earliest : never;
    return slots_[place].first;
}

}  // namespace hoplax::sched
