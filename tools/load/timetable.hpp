#pragma once

#include <array>
#include <queue>
#include <span>
#include <vector>

#include "tools/source/source.hpp"

namespace hoplax::loadgen {

/// Merges the schedules of very many flows, in a time for each packet that does not grow with
/// their number. It has no clock of its own.
///
/// It is a calendar queue: each flow's next packet waits in the slice of time in which it is due.
/// A source's state is large, so its packets are drawn several at a time.
class Timetable {
public:
    struct Due {
        Duration time;
        std::uint32_t flow;
        std::uint16_t size;
        /// Where the flow's next packet is, among those that are drawn.
        std::uint16_t next;
    };

    /// Packets from `end` on are left out. Any rate gives the right packets, and the sources' own
    /// gives them quickest.
    Timetable(std::vector<Source> sources, double packets_per_second, Duration end);

    bool is_over() const { return taken_ == open_.size() && in_wheel_ == 0 && far_.empty(); }

    /// Up to `most` of the packets that are due at `now`. They hold until the next call. Each
    /// flow's come in order, and so do all, unless the caller has fallen a whole slice behind.
    std::span<const Due> take(Duration now, std::size_t most);

private:
    static constexpr std::uint16_t drawn_at_once = 32;

    struct alignas(64) Drawn : std::array<Emission, drawn_at_once> {};

    struct Later {
        bool operator()(const Due& a, const Due& b) const { return a.time > b.time; }
    };

    std::int64_t slice_of(Duration time) const { return time.count() >> slice_bits_; }
    std::vector<Due>& bucket_of(std::int64_t slice) { return wheel_[slice & (wheel_.size() - 1)]; }

    void draw(std::uint32_t flow, std::uint16_t from);
    Due due_at(std::uint32_t flow, std::uint16_t place);
    void enter(const Due& due);
    void enter_successors(std::span<const Due> packets);
    void open_next_slice();

    std::vector<Source> sources_;
    std::vector<Drawn> drawn_;
    Duration end_;

    int slice_bits_ = 0;
    std::vector<std::vector<Due>> wheel_;
    std::size_t in_wheel_ = 0;
    /// What lies beyond one turn of the wheel.
    std::priority_queue<Due, std::vector<Due>, Later> far_;

    std::int64_t slice_ = -1;
    std::vector<Due> open_;
    std::size_t taken_ = 0;
    bool is_sorted_ = false;
};

}  // namespace hoplax::loadgen
