#include "dataplane/sched/class_queue.hpp"

#include <algorithm>

namespace hoplax::sched {
namespace {

Overflow overflow_for(const Settings& settings, TrafficClass its_class) {
    const bool has_laxest = its_class == TrafficClass::deadline && knows_laxity(settings.policy);
    const bool applies =
        settings.overflow == Overflow::laxest ? has_laxest : its_class != TrafficClass::control;
    return applies ? settings.overflow : Overflow::tail;
}

bool needs_eviction_index(const Settings& settings, TrafficClass its_class) {
    return its_class == TrafficClass::deadline &&
           (settings.overflow == Overflow::front || settings.overflow == Overflow::random);
}

Policies::Queue queue_for(const Settings& settings, TrafficClass its_class) {
    if (its_class == TrafficClass::control) {
        // A large hello waits for no more than a small one, and none takes the last place.
        return Policies::Queue(std::in_place_type<FairQueueing>, settings.room(),
                               FairQueueing::Rules{control_flows, 1, true});
    }
    if (its_class == TrafficClass::best_effort) {
        return Policies::Queue(std::in_place_type<Fifo>, settings.room());
    }
    // A policy may take over two full classes, and have as many tombstones besides, or a burst.
    return Policies::make(
        settings.policy,
        (needs_eviction_index(settings, its_class) ? 4 : 2) * settings.room() + burst_size,
        settings.dscp_classes);
}

}  // namespace

ClassQueue::ClassQueue(const Settings& settings, TrafficClass its_class)
    : framing_(settings),
      overflow_(overflow_for(settings, its_class)),
      limits_flows_(its_class == TrafficClass::control ||
                    (its_class == TrafficClass::deadline && has_per_flow_limit(settings.policy) &&
                     overflow_ == Overflow::tail)),
      holds_best_effort_(its_class == TrafficClass::deadline && holds_best_effort(settings.policy)),
      counts_wire_bytes_(settings.judges_arrivals()),
      policy_(queue_for(settings, its_class)) {
    if (needs_eviction_index(settings, its_class)) {
        evictions_.emplace(2 * settings.room());
    }
}

inline void ClassQueue::count(std::span<const Packet> packets, int sign) {
    std::int64_t bytes = 0;
    for (const Packet& packet : packets) {
        bytes += packet.length;
    }
    all_.packets += sign * std::ssize(packets);
    all_.bytes += sign * bytes;
    if (counts_wire_bytes_) {
        for (const Packet& packet : packets) {
            wire_bytes_ += sign * std::int64_t{framing_.wire_size(packet.length)};
        }
    }
    if (holds_best_effort_) {
        Backlog part = best_effort_part_;
        for (const Packet& packet : packets) {
            const std::int64_t step = packet.traffic_class == TrafficClass::best_effort ? sign : 0;
            part.packets += step;
            part.bytes += step * packet.length;
        }
        best_effort_part_ = part;
    }
}

bool ClassQueue::admits(const Packet& packet, std::size_t free) const {
    return std::visit([&](const auto& queue) { return queue.admits(packet, free); }, policy_);
}

void ClassQueue::put(std::span<const Packet> packets) {
    const auto push_all = [packets](auto& queue) {
        for (const Packet& packet : packets) {
            queue.push(packet);
        }
    };
    std::visit(push_all, policy_);
    count(packets, 1);
    if (evictions_) {
        std::ranges::for_each(packets, [this](const Packet& packet) { evictions_->add(packet); });
    }
}

std::uint64_t ClassQueue::take(Ticks now, std::uint64_t room, std::size_t most,
                               Batch<Packet>& taken) {
    Packet* const first = taken.end();
    const auto pop_all = [&, framing = framing_](auto& queue) {
        Packet* end = first;
        Packet* const last = first + std::min(most, size());
        auto left = static_cast<std::int64_t>(room);
        const auto keep = [&](const Packet& packet) {
            __builtin_prefetch(packet.handle, 1);  // for the driver
            left -= framing.wire_size(packet.length);
            *end++ = packet;
            return end != last && left > 0;
        };
        if (evictions_) [[unlikely]] {
            pop_while(queue, now, [&](const Packet& packet) {
                if (evictions_->check_out(packet)) {
                    return keep(packet);
                }
                queue.passed_over(packet);
                return true;
            });
        } else {
            pop_while(queue, now, keep);
        }
        return std::pair(end, room - static_cast<std::uint64_t>(left));
    };
    const auto [end, wire_bytes] = std::visit(pop_all, policy_);
    taken.resize(static_cast<std::size_t>(end - taken.begin()));
    count({first, end}, -1);
    return wire_bytes;
}

void ClassQueue::note_sent(std::span<const Packet> packets, Ticks now) {
    const auto tell = [&](auto& queue) {
        for (const Packet& packet : packets) {
            queue.sent(packet, now);
        }
    };
    std::visit(tell, policy_);
}

void ClassQueue::overflow(std::span<const Packet> packets, std::size_t most, Ticks now,
                          std::minstd_rand& random, Batch<Packet>& evicted) {
    if (overflow_ != Overflow::laxest) {
        for (const Packet& packet : packets) {
            evicted.push_back(evict(now, random));
            put({&packet, 1});
        }
        return;
    }
    // Several at once tell of a flood. The search then makes room for its next bursts as well.
    const std::size_t ahead = std::min(16 * (packets.size() - 1), size() / 16);
    evicted.resize(std::min(packets.size() + ahead, most));
    put(packets);
    std::visit([&](auto& queue) { queue.pop_laxest(evicted, now); }, policy_);
    count(evicted, -1);
}

Packet ClassQueue::evict(Ticks now, std::minstd_rand& random) {
    const auto below = [&](std::size_t count) { return random() % count; };
    Packet packet{};
    if (evictions_) {
        packet = overflow_ == Overflow::front ? evictions_->evict_oldest()
                                              : evictions_->evict_any(below);
        std::visit([&](auto& queue) { evictions_->tidy(queue, now); }, policy_);
    } else {
        packet = std::get<Fifo>(policy_).take(overflow_ == Overflow::front ? 0 : below(size()));
    }
    count({&packet, 1}, -1);
    return packet;
}

}  // namespace hoplax::sched
