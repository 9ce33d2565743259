#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

#include "dataplane/sched/ticks.hpp"

namespace hoplax::sched {

/// Keeps no more in a device's transmit ring than leaves it in a short time, so that the queue
/// forms in the scheduler even where the link is slower than the shaper believes.
///
/// It needs no rate. A burst that took `t` to leave, from behind `b` bytes, shows that `b / t` is
/// the least that the ring drains at, and one that is still there after `t` shows the most.
class ByteQueueLimit {
public:
    static constexpr std::uint64_t unlimited = 1 << 23;

    /// `most_packets` bounds the ring however fast it drains.
    ByteQueueLimit(TickRate clock, std::size_t most_packets);

    /// `has_sent(n)` says whether the device has sent all but the last `n` packets that it took.
    template <class HasSent>
    void look(Ticks now, HasSent has_sent) {
        while (!empty() && has_sent(packets_given_ - oldest().packets_through)) {
            note_oldest_sent(now);
        }
        judge(now);
    }

    /// For a caller that has packets, and has just looked. A packet may go in for as long as fewer
    /// bytes than this have gone before it.
    std::uint64_t ask_for_room(Ticks now);

    /// The device has taken a burst of so many bytes on the wire.
    void add(std::size_t packets, std::uint64_t bytes, Ticks now);

    bool empty() const { return first_ == end_; }

    /// How long the oldest burst has been in the ring.
    Ticks delay(Ticks now) const { return empty() ? 0 : now - oldest().given_at; }

    /// How often the ring has stood still for so long that the limit was lifted.
    std::uint64_t stalls() const { return stalls_; }

private:
    struct Burst {
        Ticks given_at;
        /// All that the device has taken, up to this burst's end.
        std::uint64_t packets_through;
        std::uint64_t bytes_through;
        /// What the ring held with it.
        std::uint64_t depth;
    };

    const Burst& oldest() const { return bursts_[first_ % bursts_.size()]; }
    /// The bytes that leave in the allowed time, if the burst takes until `now`.
    std::uint64_t limit_by(const Burst& burst, Ticks now) const;
    void note_oldest_sent(Ticks now);
    void judge(Ticks now);

    const Ticks target_;
    const Ticks second_;
    const std::size_t most_packets_;

    std::array<Burst, 64> bursts_{};
    std::size_t first_ = 0;
    std::size_t end_ = 0;
    std::uint64_t packets_given_ = 0;
    std::uint64_t packets_sent_ = 0;
    std::uint64_t bytes_given_ = 0;
    std::uint64_t bytes_sent_ = 0;

    std::uint64_t limit_ = 0;
    /// The least that a burst has taken. That much is the device's own, and no queue.
    Ticks latency_;
    /// More time, for a device that reports in lumps or a worker that looks seldom.
    Ticks slack_ = 0;
    Ticks slack_fades_at_ = 0;
    bool has_refused_ = false;

    Ticks moved_at_ = 0;
    bool is_stalled_ = false;
    std::uint64_t stalls_ = 0;
    Ticks lifted_for_ = 0;
    Ticks lifted_until_ = -never / 2;
};

}  // namespace hoplax::sched
