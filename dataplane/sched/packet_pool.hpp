#pragma once

#include <cstdint>
#include <utility>

#include "dataplane/packet.hpp"
#include "os/sparse_array.hpp"

namespace hoplax::sched {

/// A packet's place in a list. A long queue's records are in no cache, so this repeats what it
/// takes to put the packet in order and to count it.
struct Slot {
    Slot* next;
    /// Or whatever other time or rank its queue goes by.
    Ticks deadline;
    Packet* packet;
    std::uint64_t length;
    union {
        /// The link that leads here, except in a list's first. Only a list that gives up its last
        /// packet keeps it.
        Slot** back;
        /// In a heap, where `next` is the other child.
        Slot* child;
    };

    /// `link` is a slot's `next`.
    static Slot* owner_of(Slot** link) { return reinterpret_cast<Slot*>(link); }
};

/// A fixed number of slots, for any number of lists.
class PacketPool {
public:
    using Index = std::uint32_t;

    /// Fills slots, with the list of free ones in a register. The pool takes none back while this
    /// lasts. The caller keeps within the capacity.
    class Filler {
    public:
        explicit Filler(PacketPool& pool) : pool_(pool), free_(pool.free_) {}
        Filler(const Filler&) = delete;
        Filler& operator=(const Filler&) = delete;
        ~Filler() { pool_.free_ = free_; }

        [[gnu::always_inline]] Slot* make(Packet& packet) {
            Slot* slot = free_;
            if (slot == nullptr) [[unlikely]] {
                slot = &pool_[pool_.untouched_++];
            } else {
                free_ = slot->next;
            }
            slot->next = nullptr;
            slot->deadline = packet.deadline;
            slot->packet = &packet;
            slot->length = packet.length;
            return slot;
        }

    private:
        PacketPool& pool_;
        Slot* free_;
    };

    explicit PacketPool(std::size_t capacity) : slots_(capacity) {}

    Slot* make(Packet& packet) { return Filler(*this).make(packet); }

    /// Takes back a list. But for their links, its slots can be read until the next is filled.
    void release(Slot* first, Slot* last) { last->next = std::exchange(free_, first); }

    // For where an address would take too much room.
    Slot& operator[](Index index) const { return slots_[index]; }
    Index index_of(const Slot* slot) const { return static_cast<Index>(slot - slots_.data()); }

private:
    SparseArray<Slot> slots_;
    Index untouched_ = 0;
    Slot* free_ = nullptr;
};

}  // namespace hoplax::sched
