#pragma once

#include <algorithm>
#include <atomic>

#include "dataplane/edge_settings.hpp"
#include "dataplane/instant.hpp"
#include "dataplane/packet_set.hpp"

namespace hoplax {

/// Holds marked packets to `police_rate`. Unlike DPDK's meters, one can serve all the workers of
/// an interface: it is one word, which is written once for a burst.
class RatePolicer {
public:
    explicit RatePolicer(const Policing& policing) {
        if (policing.rate) {
            const double per_second = static_cast<double>(policing.rate->bits_per_second) / 8;
            burst_ = policing.burst != 0 ? policing.burst : std::max(per_second / 20, 3000.0);
            ticks_per_byte_ = static_cast<double>(router_tick_rate.per_second) / per_second;
        }
    }

    /// Pays for each of the packets in turn, and returns those that were too much.
    template <class SizeOf>
    PacketSet excess_among(PacketSet packets, SizeOf size_of, sched::Ticks now) {
        if (ticks_per_byte_ == 0 || packets.empty()) {
            return {};
        }
        for (sched::Ticks paid = paid_until_.load(std::memory_order_relaxed);;) {
            const sched::Ticks start = std::max(paid, now);
            const auto room = static_cast<std::int64_t>(burst_ - static_cast<double>(start - now) /
                                                                     ticks_per_byte_);
            std::int64_t left = room;
            PacketSet excess = packets;
            for (const std::size_t i : packets) {
                if (size_of(i) <= left) {
                    left -= size_of(i);
                    excess.remove(i);
                }
            }
            const std::int64_t taken = room - left;
            const auto cost =
                static_cast<sched::Ticks>(static_cast<double>(taken) * ticks_per_byte_);
            if (taken == 0 ||
                paid_until_.compare_exchange_weak(paid, start + cost, std::memory_order_relaxed)) {
                return excess;
            }
        }
    }

private:
    /// Zero is no limit.
    double ticks_per_byte_ = 0;
    double burst_ = 0;
    /// When what has been let in would have passed at the rate.
    alignas(64) std::atomic<sched::Ticks> paid_until_{0};
};

}  // namespace hoplax
