#include "dataplane/sched/class_queue.hpp"

#include <algorithm>

#include "dataplane/sched/turn.hpp"

namespace hoplax::sched {
namespace {

bool is_fair(const Settings& settings, TrafficClass its_class) {
    return its_class == TrafficClass::best_effort && settings.best_effort_aqm == Aqm::fq_codel;
}

Overflow overflow_for(const Settings& settings, TrafficClass its_class) {
    if (is_fair(settings, its_class)) {
        return Overflow::front;  // of the longest flow
    }
    const bool has_laxest = its_class == TrafficClass::deadline && knows_laxity(settings.policy);
    const bool applies =
        settings.overflow == Overflow::laxest ? has_laxest : its_class != TrafficClass::control;
    return applies ? settings.overflow : Overflow::tail;
}

/// Each policy's loops are functions of their own, so that they have all the registers.
template <class Queue>
[[gnu::noinline]] Turn take_turn(Queue& queue, Ticks now, const Turn& fresh) {
    Turn turn = fresh;
    pop_while(queue, now, turn);
    return {turn};
}

struct Pushed {
    std::uint64_t bytes;
    std::uint8_t flags;
};

template <class Queue>
[[gnu::noinline]] Pushed push_all(Queue& queue, std::span<Packet* const> packets) {
    std::uint64_t bytes = 0;
    std::uint8_t flags = 0;
    push_each(queue, packets, [&](const Packet& packet) {
        bytes += packet.length;
        flags |= packet.flags;
    });
    return {bytes, flags};
}

}  // namespace

ClassQueue::Queue ClassQueue::queue_for(const Settings& settings, TrafficClass its_class,
                                        TickRate clock, Store& store) {
    if (its_class == TrafficClass::control) {
        // A large hello waits for no more than a small one, and none takes the last place.
        return Queue(std::in_place_type<FairQueueing>, store,
                     FairQueueing::Rules{control_flows, 1, true});
    }
    if (is_fair(settings, its_class)) {
        return Queue(std::in_place_type<FairQueue>, FairQueue::Holds::best_effort, settings, clock,
                     store);
    }
    if (its_class == TrafficClass::best_effort) {
        return Queue(std::in_place_type<Fifo>, store);
    }
    if (settings.overflow == Overflow::front || settings.overflow == Overflow::random) {
        // A policy may take over two full classes, and hold a burst besides.
        return Queue(std::in_place_type<EvictingQueue>, settings, store,
                     std::min(2 * settings.room(), store.capacity) + burst_size);
    }
    return Policies::make<Queue>(settings, store);
}

ClassQueue::ClassQueue(const Settings& settings, TrafficClass its_class, TickRate clock,
                       Store& store, BacklogCounter& all)
    : all_(all),
      framing_(settings),
      overflow_(overflow_for(settings, its_class)),
      limits_flows_(its_class == TrafficClass::control ||
                    (its_class == TrafficClass::deadline && has_per_flow_limit(settings.policy) &&
                     overflow_ == Overflow::tail)),
      policy_(queue_for(settings, its_class, clock, store)),
      holds_best_effort_(its_class == TrafficClass::deadline && holds_best_effort(settings.policy)),
      counts_wire_bytes_(its_class == TrafficClass::deadline && settings.judges_arrivals()),
      store_(store) {
    counts_parts_ = holds_best_effort_ || counts_wire_bytes_;
}

ClassQueue::ClassQueue(const Settings& settings, TickRate clock, Store& store, BacklogCounter& all)
    : all_(all),
      framing_(settings),
      overflow_(Overflow::front),
      policy_(std::in_place_type<FairQueue>, FairQueue::Holds::floods, settings, clock, store),
      store_(store) {}

void ClassQueue::resize(const Settings& settings, TickRate clock) {
    if (auto* fair = std::get_if<FairQueue>(&policy_)) {
        fair->resize(settings, clock);
    }
}

inline void ClassQueue::count(std::span<Packet* const> packets, std::uint64_t bytes, int sign) {
    const Backlog change{static_cast<std::uint32_t>(packets.size()), bytes};
    sign > 0 ? all_ += change : all_ -= change;
    if (counts_parts_) [[unlikely]] {
        count_parts(packets, sign);
    }
}

void ClassQueue::count_parts(std::span<Packet* const> packets, int sign) {
    if (counts_wire_bytes_) {
        for (const Packet* packet : packets) {
            wire_bytes_ += sign * std::int64_t{framing_.wire_size(packet->length)};
        }
    }
    if (holds_best_effort_) {
        Backlog part;
        for (const Packet* packet : packets) {
            const std::uint32_t step = packet->traffic_class == TrafficClass::best_effort ? 1 : 0;
            part = part + Backlog{step, std::uint64_t{step} * packet->length};
        }
        sign > 0 ? best_effort_part_ += part : best_effort_part_ -= part;
    }
}

bool ClassQueue::admits(const Packet& packet, std::size_t free) const {
    return std::visit([&](const auto& queue) { return queue.admits(packet, free); }, policy_);
}

const Packet& ClassQueue::front_of_any(Ticks now) {
    return *std::visit([&](auto& queue) { return &queue.front(now); }, policy_);
}

std::optional<Urgency> ClassQueue::urgency_by_any(const Packet& packet) const {
    return std::visit([&](const auto& queue) { return queue.urgency(packet); }, policy_);
}

void ClassQueue::close(Ticks now) {
    if (auto* evicting = std::get_if<EvictingQueue>(&policy_)) {
        evicting->clear_tombstones(now);
    }
}

void ClassQueue::put(std::span<Packet* const> packets) {
    const Pushed pushed =
        std::visit([packets](auto& queue) { return push_all(queue, packets); }, policy_);
    flags_ = (empty() ? 0 : flags_) | pushed.flags;
    count(packets, pushed.bytes, 1);
}

bool ClassQueue::put(Packet& packet) {
    Packet* const only = &packet;
    auto* usual = std::get_if<HopLaxity>(&policy_);
    if (usual == nullptr || counts_parts_ || !usual->queue().is_short_with(1)) {
        put({&only, 1});
        return true;
    }
    flags_ = (empty() ? 0 : flags_) | packet.flags;
    all_ += Backlog::of(packet);
    return usual->queue().push_short(packet, packet.divisor());
}

Packet* ClassQueue::evict() {
    Packet* loser = &std::get_if<FairQueue>(&policy_)->evict();
    count({&loser, 1}, loser->length, -1);
    return loser;
}

std::uint64_t ClassQueue::take(Ticks now, std::uint64_t room, std::size_t most,
                               Batch<Packet*>& taken) {
    const Turn fresh(taken, std::min(most, size()), framing_, room);
    const Turn turn =
        std::visit([&](auto& queue) { return take_turn(queue, now, fresh); }, policy_);
    count({taken.end(), turn.count()}, turn.all().bytes, -1);
    return turn.end(taken, room);
}

void ClassQueue::overflow(std::span<Packet* const> packets, std::size_t most, Ticks now,
                          Batch<Packet*>& evicted) {
    if (auto* fair = std::get_if<FairQueue>(&policy_)) {
        all_ += {0, static_cast<std::uint64_t>(fair->trade(packets, evicted))};
        for (const Packet* packet : packets) {
            flags_ |= packet->flags;
        }
        return;
    }
    if (overflow_ != Overflow::laxest) {
        for (Packet* packet : packets) {
            evicted.push_back(evict_by_age(now));
            put({&packet, 1});
        }
        return;
    }
    // Several at once tell of a flood. The search then makes room for its next bursts as well.
    const std::size_t ahead = std::min(16 * (packets.size() - 1), size() / 16);
    evicted.resize(std::min(packets.size() + ahead, most));
    put(packets);
    const auto pop = [&](auto& queue) { return queue.pop_laxest(evicted, now); };
    count(evicted, std::visit(pop, policy_), -1);
}

/// Plain best effort is in order of arrival as it is.
Packet* ClassQueue::evict_by_age(Ticks now) {
    Fifo* plain = std::get_if<Fifo>(&policy_);
    Packet* loser = plain != nullptr
                        ? &plain->take(overflow_ == Overflow::front ? 0 : store_.random() % size())
                        : &std::get<EvictingQueue>(policy_).evict(now);
    count({&loser, 1}, loser->length, -1);
    return loser;
}

}  // namespace hoplax::sched
