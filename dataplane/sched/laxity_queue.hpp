#pragma once

#include "dataplane/sched/laxity_lanes.hpp"
#include "dataplane/sched/laxity_list.hpp"
#include "dataplane/sched/store.hpp"
#include "os/prefetch.hpp"

namespace hoplax::sched {

/// Packets by least laxity over a divisor, evaluated at the moment of sending, exactly.
///
/// It borrows a short list for its first packets. When they outgrow that, it borrows lanes, which
/// take 40 kB but are as quick for any number of packets, and keeps them until it is empty.
class LaxityQueue {
public:
    explicit LaxityQueue(Store& store) : store_(store) {}

    /// Packets come in order of arrival. A divisor is from 1 to 127.
    template <class Note, class DivisorOf>
    [[gnu::always_inline]] void push_each(std::span<Packet* const> packets, Note note,
                                          DivisorOf divisor_of) {
        size_ += packets.size();
        if (lanes_ == nullptr && size_ <= LaxityList::most) {
            list_ = list_ != nullptr ? list_ : &store_.laxity_lists.take();
            for (Packet* packet : packets) {
                note(*packet);
                list_->push(*packet, divisor_of(*packet));
            }
            return;
        }
        if (lanes_ == nullptr) [[unlikely]] {
            move_to_lanes();
        }
        lanes_->push_each(packets, note, divisor_of);
    }

    /// Returns false, and leaves it out, if it would take lanes.
    bool push_if_short(Packet& packet, int divisor) {
        if (lanes_ != nullptr || size_ == LaxityList::most) {
            return false;
        }
        list_ = size_++ != 0 ? list_ : &store_.laxity_lists.take();
        list_->push(packet, divisor);
        return true;
    }

    /// Gives `take` the next packets until it returns false, as it must by the last. `take.count()`
    /// is how many it has had.
    template <class Take>
    [[gnu::always_inline]] void pop_while(Ticks now, Take& take) {
        if (lanes_ != nullptr) {
            lanes_->pop_while(now, take);
        } else {
            for (bool wants_more = true; wants_more;) {
                const LaxityList::Entry next = list_->take(list_->most_urgent(now));
                wants_more = take(*next.packet, next.length);
            }
        }
        size_ -= take.count();
        if (size_ == 0) {
            give_back();
        }
    }

    void prefetch() const {
        if (list_ != nullptr) {
            prefetch_lines(list_, 3);
        }
    }

    const Packet& front(Ticks now) {
        return lanes_ != nullptr ? lanes_->front(now) : *list_->most_urgent(now).packet;
    }

    /// Takes out the packets that would leave last, as many as `taken` has places. There must be
    /// more than that. Returns the sum of their lengths.
    std::uint64_t pop_laxest(std::span<Packet*> taken, Ticks now);

private:
    void move_to_lanes();

    void give_back() {
        if (lanes_ != nullptr) {
            store_.laxity_lanes.give_back(*std::exchange(lanes_, nullptr));
        } else {
            store_.laxity_lists.give_back(*std::exchange(list_, nullptr));
        }
    }

    Store& store_;
    /// It has one of these two, unless it is empty.
    LaxityList* list_ = nullptr;
    LaxityLanes* lanes_ = nullptr;
    std::size_t size_ = 0;
};

}  // namespace hoplax::sched
