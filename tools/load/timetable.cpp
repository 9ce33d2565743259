#include "tools/load/timetable.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <utility>

#include "dataplane/batch.hpp"

namespace hoplax::loadgen {
namespace {

/// A slice has from half of this to all of it, in the mean.
constexpr std::size_t packets_in_a_slice = 64;

/// GCC takes a function that only calls __builtin_prefetch for one that does nothing.
void fetch_early(const void* address) {
    asm volatile("prefetcht0 (%0)" : : "r"(address));
}

}  // namespace

Timetable::Timetable(std::vector<Source> sources, double packets_per_second, Duration end)
    : sources_(std::move(sources)),
      drawn_(sources_.size()),
      end_(end),
      slice_bits_(std::clamp(std::ilogb(packets_in_a_slice * 1e9 / packets_per_second), 0, 30)),
      // A turn takes over four of a flow's mean gaps.
      wheel_(std::bit_ceil(std::max<std::size_t>(8 * sources_.size() / packets_in_a_slice, 256))) {
    for (std::vector<Due>& bucket : wheel_) {
        bucket.resize(packets_in_a_slice * 3 / 2);  // now, and not while packets are due
        bucket.clear();
    }
    for (std::uint32_t flow = 0; flow < sources_.size(); ++flow) {
        const std::uint16_t first = flow % drawn_at_once;  // or all would draw again together
        draw(flow, first);
        enter(due_at(flow, first));
    }
    open_next_slice();
}

std::span<const Timetable::Due> Timetable::take(Duration now, std::size_t most) {
    if (taken_ == open_.size()) {
        open_next_slice();
    }
    const std::size_t first = taken_;
    const std::size_t last = std::min(open_.size(), first + most);
    if (slice_of(now) > slice_) {
        taken_ = last;
    } else if (!std::exchange(is_sorted_, true)) {
        std::ranges::stable_sort(std::span(open_).subspan(first), {}, &Due::time);
    }
    while (taken_ < last && open_[taken_].time <= now) {
        ++taken_;
    }
    return std::span(open_).subspan(first, taken_ - first);
}

void Timetable::draw(std::uint32_t flow, std::uint16_t from) {
    const std::span room = std::span(drawn_[flow]).subspan(from);
    if (const std::size_t count = sources_[flow].fill(room); count < room.size()) {
        room[count].time = Duration::max();
    }
}

/// The flow's packet at that place, once it is drawn.
inline Timetable::Due Timetable::due_at(std::uint32_t flow, std::uint16_t place) {
    if (place == drawn_at_once) [[unlikely]] {
        place = 0;
        draw(flow, place);
    }
    const Emission& packet = drawn_[flow][place];
    return {packet.time, flow, static_cast<std::uint16_t>(packet.size),
            static_cast<std::uint16_t>(place + 1)};
}

inline void Timetable::enter(const Due& due) {
    const std::int64_t slice = slice_of(due.time);
    if (due.time >= end_) [[unlikely]] {
        return;
    }
    if (slice - slice_ >= std::ssize(wheel_)) [[unlikely]] {
        far_.push(due);
        return;
    }
    in_wheel_ += slice > slice_ ? 1 : 0;
    (slice > slice_ ? bucket_of(slice) : open_).push_back(due);
}

/// Each loop needs what the one before has fetched, and its own fetches go on side by side.
void Timetable::enter_successors(std::span<const Due> packets) {
    for (const Due& due : packets) {
        fetch_early(drawn_[due.flow].data() + due.next);
    }
    Batch<Due> successors;
    successors.resize(packets.size());
    for (Due* next = successors.data(); const Due& due : packets) {
        *next = due_at(due.flow, due.next);
        fetch_early(&bucket_of(slice_of(next++->time)));
    }
    for (const Due& due : successors) {
        const std::vector<Due>& bucket = bucket_of(slice_of(due.time));
        fetch_early(bucket.data() + bucket.size());
    }
    for (const Due& due : successors) {
        enter(due);
    }
}

void Timetable::open_next_slice() {
    open_.clear();
    taken_ = 0;
    is_sorted_ = false;
    while (open_.empty() && !is_over()) {
        slice_ = in_wheel_ != 0 ? slice_ + 1 : slice_of(far_.top().time);
        open_.swap(bucket_of(slice_));
        in_wheel_ -= open_.size();
        for (; !far_.empty() && slice_of(far_.top().time) <= slice_; far_.pop()) {
            open_.push_back(far_.top());
        }
    }
    for (std::size_t done = 0; done < open_.size();) {  // it grows meanwhile
        const std::size_t count = std::min(open_.size() - done, burst_size);
        enter_successors(std::span(open_).subspan(std::exchange(done, done + count), count));
    }
}

}  // namespace hoplax::loadgen
