#pragma once

#include <bit>
#include <cstdint>
#include <memory>
#include <utility>

#include "dataplane/sched/packet.hpp"

namespace hoplax::sched {

/// A fixed number of packets, each with links for the list that it is in. The links lie apart
/// from the packets, so that they stay in the cache when a long queue's packets do not.
class PacketPool {
public:
    using Index = std::uint32_t;
    static constexpr Index none = ~Index{0};

    /// Places are first touched when they are needed, so the pool takes only the memory it uses.
    explicit PacketPool(std::size_t capacity)
        : slots_(std::make_unique_for_overwrite<Slot[]>(capacity)),
          links_(std::make_unique_for_overwrite<Index[]>(capacity)),
          back_links_(std::make_unique_for_overwrite<Index[]>(capacity)) {}

    /// The caller keeps within the capacity.
    Index make(const Packet& packet) {
        const Index index = free_ == none ? untouched_++ : std::exchange(free_, links_[free_]);
        links_[index] = none;
        slots_[index].packet = packet;
        return index;
    }

    /// Takes back a list. Its packets can be read until the next `make`.
    void release(Index first, Index last) { links_[last] = std::exchange(free_, first); }

    const Packet& operator[](Index index) const { return slots_[index].packet; }
    Index& next(Index index) const { return links_[index]; }
    /// Only a list that gives up its last packet keeps these.
    Index& previous(Index index) const { return back_links_[index]; }
    /// For a long queue, which is not in the cache and lies in no order.
    void prefetch(Index index) const { __builtin_prefetch(&slots_[index]); }
    /// It means nothing for a link that is not the pool's.
    Index owner_of(const Index* link) const {
        return static_cast<Index>(
            (std::bit_cast<std::uintptr_t>(link) - std::bit_cast<std::uintptr_t>(links_.get())) /
            sizeof(Index));
    }

private:
    /// None spans two cache lines.
    struct alignas(sizeof(Packet)) Slot {
        Packet packet;
    };

    std::unique_ptr<Slot[]> slots_;
    std::unique_ptr<Index[]> links_;
    std::unique_ptr<Index[]> back_links_;
    Index untouched_ = 0;
    Index free_ = none;
};

}  // namespace hoplax::sched
