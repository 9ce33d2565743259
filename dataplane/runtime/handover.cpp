#include "dataplane/runtime/handover.hpp"

#include <algorithm>

#include "os/prefetch.hpp"

namespace hoplax {

void Handover::set_room(const sched::ClassCounts& room) {
    for (std::size_t i = 0; i < room.size(); ++i) {
        // Written only when it matters and changes, so that the cache line stays shared.
        if (const unsigned now = std::min(room[i], places_);
            room_[i].load(std::memory_order_relaxed) != now) {
            room_[i].store(now, std::memory_order_relaxed);
        }
    }
}

void Handover::push(std::span<Packet*> packets, Dropper& dropper) {
    const sched::ClassCounts wanted = sched::count_by_class(packets);
    sched::ClassCounts granted{};
    std::array<DropReason, sched::class_names.size()> refusal{};
    for (std::size_t i = 0; i < wanted.size(); ++i) {
        const unsigned room = std::min(room_[i].load(std::memory_order_relaxed), places_);
        refusal[i] = room < places_ ? DropReason::queue_full : DropReason::handover_full;
        unsigned taken = taken_[i].load(std::memory_order_relaxed);
        do {
            granted[i] = std::min(wanted[i], room - std::min(taken, room));
        } while (granted[i] != 0 && !taken_[i].compare_exchange_weak(taken, taken + granted[i]));
    }
    if (granted != wanted) {
        std::size_t kept = 0;
        for (Packet* packet : packets) {
            const auto i = static_cast<std::size_t>(packet->traffic_class);
            if (granted[i] != 0) {
                --granted[i];
                packets[kept++] = packet;
            } else {
                dropper.drop(*packet, refusal[i]);
            }
        }
        packets = packets.first(kept);
    }
    if (!packets.empty()) {
        ring_.push(packets);
    }
}

bool Handover::pop(Batch<Packet*>& packets) {
    if (!ring_.pop(packets)) {
        return false;
    }
    std::ranges::for_each(packets, prefetch_to_write);
    const sched::ClassCounts counts = sched::count_by_class(packets);
    for (std::size_t i = 0; i < counts.size(); ++i) {
        if (counts[i] != 0) {
            taken_[i] -= counts[i];
        }
    }
    return true;
}

}  // namespace hoplax
