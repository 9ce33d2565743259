#pragma once

#include <cstddef>
#include <memory>

#include "dataplane/sched/packet.hpp"

namespace hoplax::sched {

/// Packets in order of arrival. The caller keeps within the capacity.
class PacketRing {
public:
    /// The slots are left untouched, so a ring that is never used takes no memory.
    explicit PacketRing(std::size_t capacity)
        : slots_(std::make_unique_for_overwrite<Packet[]>(capacity)), capacity_(capacity) {}

    void push(const Packet& packet) {
        slots_[wrapped(head_ + size_)] = packet;
        ++size_;
    }

    Packet pop() {
        const Packet packet = slots_[head_];
        head_ = wrapped(head_ + 1);
        --size_;
        return packet;
    }

    const Packet& front() const { return slots_[head_]; }
    std::size_t size() const { return size_; }
    bool empty() const { return size_ == 0; }

private:
    std::size_t wrapped(std::size_t index) const {
        return index < capacity_ ? index : index - capacity_;
    }

    std::unique_ptr<Packet[]> slots_;
    std::size_t capacity_;
    std::size_t head_ = 0;
    std::size_t size_ = 0;
};

}  // namespace hoplax::sched
