#pragma once

#include <array>
#include <chrono>
#include <cstdint>

#include "dataplane/drop_reason.hpp"

namespace hoplax {

/// The reasons for which a queue drops.
inline constexpr std::array queue_drop_reasons{
    DropReason::port_down, DropReason::queue_full, DropReason::expired,    DropReason::max_wait,
    DropReason::shed,      DropReason::codel,      DropReason::over_share,
};

/// A circuit's numbers at one moment. Each includes those of the circuits within it.
struct CircuitStatus {
    /// The one that runs its queue.
    std::size_t worker = 0;
    std::uint64_t tx_packets = 0;
    /// As its shaper charged them, so with `overhead`.
    std::uint64_t tx_bytes = 0;
    /// Deadline packets that left after their deadline.
    std::uint64_t late = 0;
    std::uint64_t ecn_marked = 0;
    /// In the order of `queue_drop_reasons`.
    std::array<std::uint64_t, queue_drop_reasons.size()> drops{};
    std::uint64_t waiting = 0;
    /// The sum of the waits of all that were sent.
    std::chrono::microseconds waited{0};

    // Of all but the `worker`.
    void operator+=(const CircuitStatus& other) { add(other, 1); }
    void operator-=(const CircuitStatus& other) { add(other, -1); }

private:
    void add(const CircuitStatus& other, std::int64_t times) {
        tx_packets += times * other.tx_packets;
        tx_bytes += times * other.tx_bytes;
        late += times * other.late;
        ecn_marked += times * other.ecn_marked;
        for (std::size_t i = 0; i < drops.size(); ++i) {
            drops[i] += times * other.drops[i];
        }
        waiting += times * other.waiting;
        waited += times * other.waited;
    }
};

}  // namespace hoplax
