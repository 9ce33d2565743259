#include "dataplane/sched/evicting_queue.hpp"

#include <utility>

namespace hoplax::sched {
namespace {

/// Takes one packet.
struct TakeFirst {
    bool operator()(Packet& packet, std::uint64_t /*length*/) {
        taken = &packet;
        return false;
    }
    static std::size_t count() { return 1; }

    Packet* taken = nullptr;
};

}  // namespace

EvictingQueue::EvictingQueue(const Settings& settings, Store& store, std::size_t capacity)
    : store_(store),
      // NOLINTNEXTLINE(modernize-make-unique): a policy cannot be moved
      policy_(new Policies::Queue(Policies::make(settings, store))),
      evicts_oldest_(settings.overflow == Overflow::front),
      copies_journeys_(simulator_only_part(settings).has_value()) {
    index_.reserve(2 * capacity);
}

void EvictingQueue::push(Packet& packet) {
    StandIn& stand_in = store_.stand_ins.take();
    stand_in = {copies_journeys_ ? Journey::of(packet) : Journey{packet}, &packet, index_.size()};
    index_.push_back(&stand_in);
    ++present_;
    push_stand_in(stand_in);
}

Packet& EvictingQueue::pop(Ticks now) {
    StandIn* next = &pop_stand_in(now);
    for (; next->original == nullptr; next = &pop_stand_in(now)) {
        pass_over(*next);
    }
    store_.stand_ins.give_back(*next);
    return strike_off(*next);
}

const Packet& EvictingQueue::front(Ticks now) {
    for (;; pass_over(pop_stand_in(now))) {
        const auto front_of = [&](auto& queue) { return &queue.front(now); };
        if (const Packet* original =
                static_cast<const StandIn*>(std::visit(front_of, *policy_))->original) {
            return *original;
        }
    }
}

void EvictingQueue::pass_over(StandIn& tombstone) {
    std::visit([&](auto& queue) { queue.passed_over(tombstone); }, *policy_);
    store_.stand_ins.give_back(tombstone);
    --store_.tombstones;
    --tombstones_;
}

Packet& EvictingQueue::evict(Ticks now) {
    StandIn* chosen = nullptr;
    while (chosen == nullptr) {
        chosen = index_[evicts_oldest_ ? first_++ : store_.random() % index_.size()];
    }
    Packet& packet = strike_off(*chosen);
    ++tombstones_;
    if (++store_.tombstones > store_.capacity || tombstones_ > present_) {
        clear_tombstones(now);
    }
    return packet;
}

void EvictingQueue::push_stand_in(StandIn& stand_in) {
    Packet* packet = &stand_in;
    std::visit(
        [&](auto& queue) {
            push_each(queue, {&packet, 1}, [](const Packet&) {});
        },
        *policy_);
}

StandIn& EvictingQueue::pop_stand_in(Ticks now) {
    TakeFirst take;
    std::visit([&](auto& queue) { pop_while(queue, now, take); }, *policy_);
    return static_cast<StandIn&>(*take.taken);
}

Packet& EvictingQueue::strike_off(StandIn& stand_in) {
    index_[stand_in.place] = nullptr;
    if (std::size_t{2} * --present_ < index_.size()) {
        std::erase(index_, nullptr);
        for (std::size_t place = 0; place < index_.size(); ++place) {
            index_[place]->place = place;
        }
        first_ = 0;
    }
    return *std::exchange(stand_in.original, nullptr);
}

/// Empties the policy, and gives it those that are present again.
void EvictingQueue::clear_tombstones(Ticks now) {
    store_.tombstones -= tombstones_;
    for (std::size_t left = std::exchange(tombstones_, 0) + present_; left != 0; --left) {
        if (StandIn& next = pop_stand_in(now); next.original == nullptr) {
            store_.stand_ins.give_back(next);
        }
    }
    for (StandIn* stand_in : index_) {
        if (stand_in != nullptr) {
            push_stand_in(*stand_in);
        }
    }
}

}  // namespace hoplax::sched
