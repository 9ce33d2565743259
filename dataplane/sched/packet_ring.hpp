#pragma once

#include <cstddef>
#include <memory>

#include "dataplane/packet.hpp"

namespace hoplax::sched {

/// Packets in order of arrival. The caller keeps within the capacity.
class PacketRing {
public:
    /// The slots are left untouched, so a ring that is never used takes no memory.
    explicit PacketRing(std::size_t capacity)
        : slots_(std::make_unique_for_overwrite<Packet*[]>(capacity)), capacity_(capacity) {}

    void push(Packet& packet) {
        slots_[wrapped(head_ + size_)] = &packet;
        ++size_;
    }

    Packet& pop() {
        Packet& packet = *slots_[head_];
        // Starting anew when it is empty keeps a short queue in the cache.
        head_ = --size_ == 0 ? 0 : wrapped(head_ + 1);
        if (size_ > ahead) {
            __builtin_prefetch(slots_[wrapped(head_ + ahead)]);
        }
        return packet;
    }

    /// Takes out the packet that has `place` others before it, which takes as many steps.
    Packet& take(std::size_t place) {
        for (; place > 0; --place) {
            std::swap(slots_[wrapped(head_ + place)], slots_[wrapped(head_ + place - 1)]);
        }
        return pop();
    }

    const Packet& front() const { return *slots_[head_]; }
    std::size_t size() const { return size_; }
    bool empty() const { return size_ == 0; }

private:
    /// A long queue's records are in no cache, so each is fetched this many turns early.
    static constexpr std::size_t ahead = 4;

    std::size_t wrapped(std::size_t index) const {
        return index < capacity_ ? index : index - capacity_;
    }

    std::unique_ptr<Packet*[]> slots_;
    std::size_t capacity_;
    std::size_t head_ = 0;
    std::size_t size_ = 0;
};

}  // namespace hoplax::sched
