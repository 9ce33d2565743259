#include "dataplane/sched/evicting_queue.hpp"

#include <utility>

namespace hoplax::sched {

EvictingQueue::EvictingQueue(const Settings& settings, std::size_t capacity)
    : evicts_oldest_(settings.overflow == Overflow::front),
      copies_journeys_(simulator_only_part(settings).has_value()),
      // NOLINTNEXTLINE(modernize-make-unique): a policy cannot be moved
      policy_(new Policies::Queue(Policies::make(settings, 2 * capacity))) {
    stand_ins_.reserve(2 * capacity);
    free_.reserve(2 * capacity);
    index_.reserve(2 * capacity);
}

void EvictingQueue::push(Packet& packet) {
    if (free_.empty()) {
        free_.push_back(&stand_ins_.emplace_back());
    }
    StandIn& stand_in = *free_.back();
    free_.pop_back();
    stand_in = {copies_journeys_ ? Journey::of(packet) : Journey{packet}, &packet, index_.size()};
    index_.push_back(&stand_in);
    ++present_;
    push_stand_in(stand_in);
}

Packet& EvictingQueue::pop(Ticks now) {
    for (;; --tombstones_) {
        StandIn& next = pop_stand_in(now);
        free_.push_back(&next);
        if (next.original != nullptr) {
            return strike_off(next);
        }
        std::visit([&](auto& queue) { queue.passed_over(next); }, *policy_);
    }
}

Packet& EvictingQueue::evict(Ticks now, std::minstd_rand& random) {
    StandIn* chosen = nullptr;
    while (chosen == nullptr) {
        chosen = index_[evicts_oldest_ ? first_++ : random() % index_.size()];
    }
    Packet& packet = strike_off(*chosen);
    if (++tombstones_ > present_) {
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

EvictingQueue::StandIn& EvictingQueue::pop_stand_in(Ticks now) {
    Packet* next = nullptr;
    const auto take_one = [&](Packet& packet, std::uint64_t /*length*/) {
        next = &packet;
        return false;
    };
    std::visit([&](auto& queue) { pop_while(queue, now, take_one); }, *policy_);
    return static_cast<StandIn&>(*next);
}

Packet& EvictingQueue::strike_off(StandIn& stand_in) {
    index_[stand_in.place] = nullptr;
    if (2 * --present_ < index_.size()) {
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
    for (std::size_t left = std::exchange(tombstones_, 0) + present_; left != 0; --left) {
        if (StandIn& next = pop_stand_in(now); next.original == nullptr) {
            free_.push_back(&next);
        }
    }
    for (StandIn* stand_in : index_) {
        if (stand_in != nullptr) {
            push_stand_in(*stand_in);
        }
    }
}

}  // namespace hoplax::sched
