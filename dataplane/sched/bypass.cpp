#include "dataplane/sched/bypass.hpp"

namespace hoplax::sched {

/// How many of the first packets no rule would touch. What passes finds `lead` of backlog at most.
inline std::size_t Bypass::count_spared(std::span<Packet* const> packets, Ticks now) const {
    std::uint8_t flags = 0;
#pragma GCC unroll 4
    for (const Packet* packet : packets) {
        flags |= packet->flags;
    }
    if (!rules_.judge_arrivals() && rules_.spare_all_at_turn(flags)) [[likely]] {
        return packets.size();
    }
    const auto is_spared = [&](const Packet& packet) {
        return rules_.spare(packet, lead_, link_.time_for(link_.wire_size(packet.length)), now);
    };
    std::size_t count = rules_.judge_arrivals() ? 0 : rules_.count_spared_at_turn(packets, now);
    while (count < packets.size() && is_spared(*packets[count])) {
        ++count;
    }
    return count;
}

std::size_t Bypass::pass(std::span<Packet* const> packets, Ticks now, std::uint64_t most_bytes) {
    Ticks free_at = free_at_.load(std::memory_order_relaxed);
    if (free_at == closed) {
        return 0;
    }
    const std::size_t spared = count_spared(packets, now);
    if (link_.is_unlimited() && most_bytes >= Shaper::plenty) {
        return spared;
    }
    while (free_at != closed) {
        Shaper link = link_;
        link.idle_until(std::max(free_at, now));
        std::size_t count = 0;
        std::uint64_t bytes = 0;
        for (const std::uint64_t room = std::min(link.room(now), most_bytes);
             count < spared && bytes < room; ++count) {
            bytes += link.wire_size(packets[count]->length);
        }
        link.charge(bytes);
        // With no rate nothing is written, so the cache line stays shared.
        if (count == 0 || link.is_unlimited() ||
            free_at_.compare_exchange_weak(free_at, link.free_at(), std::memory_order_relaxed)) {
            return count;
        }
    }
    return 0;
}

}  // namespace hoplax::sched
