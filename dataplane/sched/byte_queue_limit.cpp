#include "dataplane/sched/byte_queue_limit.hpp"

#include <algorithm>
#include <utility>

namespace hoplax::sched {

using namespace std::chrono_literals;

ByteQueueLimit::ByteQueueLimit(TickRate clock, std::size_t most_packets)
    : target_(clock.ticks(40us)),
      second_(clock.per_second),
      most_packets_(most_packets),
      latency_(clock.ticks(1ms)) {}

std::uint64_t ByteQueueLimit::limit_by(const Burst& burst, Ticks now) const {
    const Ticks allowed = latency_ + target_ + slack_;
    const Ticks taken = std::max(now - burst.given_at, allowed / 4);  // it grows by steps
    return burst.depth * static_cast<std::uint64_t>(allowed) / static_cast<std::uint64_t>(taken);
}

void ByteQueueLimit::note_oldest_sent(Ticks now) {
    const Burst& sent = oldest();
    latency_ = std::clamp<Ticks>(now - sent.given_at, 0, latency_);
    // Half way, since one that was reported just as it left makes the ring look too fast.
    limit_ = std::max(limit_, (limit_ + limit_by(sent, now)) / 2);
    packets_sent_ = sent.packets_through;
    bytes_sent_ = sent.bytes_through;
    moved_at_ = now;
    lifted_until_ = std::exchange(is_stalled_, false) ? now + lifted_for_ : lifted_until_;
    ++first_;
}

void ByteQueueLimit::judge(Ticks now) {
    constexpr int most_slack = 50;                        // times the target
    if (std::exchange(has_refused_, false) && empty()) {  // the link has idled while packets waited
        slack_ = std::min(slack_ + std::max(slack_, target_) / 4, most_slack * target_);
    } else if (now >= slack_fades_at_) {
        slack_ = now - slack_fades_at_ < second_ ? slack_ - slack_ / 8 : 0;
        slack_fades_at_ = now + second_ / 50;
    }
    if (delay(now) <= latency_ + target_ + slack_) {
        return;
    }
    limit_ = std::min(limit_, limit_by(oldest(), now));

    // A device may be waiting for more before it reports. If it does so again and again, it is
    // left alone for ever longer, since a full ring is better than a dead port.
    if (!is_stalled_ && std::min(delay(now), now - moved_at_) > second_ / 4) {
        is_stalled_ = true;
        ++stalls_;
        const bool is_again = now - lifted_until_ < second_;
        lifted_for_ = is_again ? std::min(2 * lifted_for_ + second_, 60 * second_) : 0;
    }
}

std::uint64_t ByteQueueLimit::ask_for_room(Ticks now) {
    if (is_stalled_ || now < lifted_until_) {
        return unlimited;
    }
    if (packets_given_ - packets_sent_ >= most_packets_) {
        return 0;
    }
    // A burst takes half of the target at most, so that the link has one while another is replaced.
    const std::uint64_t burst = limit_ * static_cast<std::uint64_t>(target_ / 2) /
                                static_cast<std::uint64_t>(latency_ + target_);
    const std::uint64_t free = limit_ - std::min(limit_, bytes_given_ - bytes_sent_);
    const std::uint64_t least = end_ - first_ < 2 ? 1 : 0;
    const std::uint64_t room = std::clamp(std::min(free, burst), least, unlimited);
    has_refused_ = room == 0;
    return room;
}

void ByteQueueLimit::add(std::size_t packets, std::uint64_t bytes, Ticks now) {
    packets_given_ += packets;
    bytes_given_ += bytes;
    end_ += end_ - first_ < bursts_.size() ? 1 : 0;  // or else it joins the newest
    bursts_[(end_ - 1) % bursts_.size()] = {now, packets_given_, bytes_given_,
                                            bytes_given_ - bytes_sent_};
}

}  // namespace hoplax::sched
