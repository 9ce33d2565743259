#pragma once

#include "dataplane/sched/laxity_lanes.hpp"
#include "dataplane/sched/laxity_list.hpp"

namespace hoplax::sched {

/// Packets by least laxity over a divisor, evaluated at the moment of sending, exactly.
///
/// It borrows a short list for its first packets. When they outgrow that, it borrows lanes, which
/// take 40 kB but are as quick for any number of packets, and keeps them until it is empty.
class LaxityQueue {
public:
    explicit LaxityQueue(Store& store) : store_(store) {}

    bool is_short_with(std::size_t more) const {
        return lanes_ == nullptr && list_.size() + more <= short_backlog;
    }

    /// For one with which it is short. Returns false if its `front` stays as it was.
    bool push_short(Packet& packet, int divisor) { return list_.push(packet, divisor, store_); }

    /// Packets come in order of arrival. A divisor is from 1 to 127.
    template <class Note, class DivisorOf>
    [[gnu::always_inline]] void push_each(std::span<Packet* const> packets, Note note,
                                          DivisorOf divisor_of) {
        if (is_short_with(packets.size())) {
            for (Packet* packet : packets) {
                note(*packet);
                push_short(*packet, divisor_of(*packet));
            }
            return;
        }
        if (lanes_ == nullptr) [[unlikely]] {
            move_to_lanes(packets.front()->arrival);
        }
        in_lanes_ += packets.size();
        lanes_->push_each(packets, note, divisor_of);
    }

    /// Gives `take` the next packets until it returns false, as it must by the last. `take.count()`
    /// is how many it has had.
    template <class Take>
    [[gnu::always_inline]] void pop_while(Ticks now, Take& take) {
        if (lanes_ != nullptr) {
            lanes_->pop_while(now, take);
            in_lanes_ -= take.count();
            if (in_lanes_ == 0) {
                store_.laxity_lanes.give_back(*std::exchange(lanes_, nullptr));
            }
            return;
        }
        const std::span all = list_.sorted(now);
        for (auto next = all.begin(); take(*next->packet, next->length); ++next) {
        }
        list_.keep(all.subspan(take.count()), store_);
    }

    const Packet& front(Ticks now) {
        return lanes_ != nullptr ? lanes_->front(now) : *list_.sorted(now).front().packet;
    }

    /// Takes out the packets that would leave last, as many as `taken` has places. There must be
    /// more than that. Returns the sum of their lengths.
    std::uint64_t pop_laxest(std::span<Packet*> taken, Ticks now);

    /// To prefetch.
    const LaxityList& list() const { return list_; }

private:
    void move_to_lanes(Ticks now);

    /// It is empty while there are lanes.
    LaxityList list_;
    LaxityLanes* lanes_ = nullptr;
    Store& store_;
    std::size_t in_lanes_ = 0;
};

}  // namespace hoplax::sched
