#pragma once

#include <algorithm>
#include <atomic>
#include <utility>

#include "dataplane/ingress_settings.hpp"
#include "dataplane/instant.hpp"
#include "dataplane/packet_set.hpp"
#include "dataplane/token_bucket.hpp"

namespace hoplax {

/// Holds marked packets to `police_rate`. Unlike DPDK's meters, one can serve all the workers of
/// an interface: it is one word, which is written once for a burst.
class RatePolicer {
public:
    explicit RatePolicer(const Policing& policing) {
        if (policing.rate) {
            const double per_second = static_cast<double>(policing.rate->bits_per_second) / 8;
            const double burst =
                policing.burst ? *policing.burst : std::max(per_second / 20, 3000.0);
            ticks_per_byte_ = static_cast<double>(router_tick_rate.per_second) / per_second;
            depth_ = static_cast<sched::Ticks>(burst * ticks_per_byte_) + 1;
        }
    }

    /// Pays for each of the packets in turn, and returns those that were too much. `bytes` is the
    /// sum of their sizes.
    template <class SizeOf>
    PacketSet excess_among(PacketSet packets, std::size_t bytes, SizeOf size_of, sched::Ticks now) {
        if (ticks_per_byte_ == 0 || packets.empty()) {
            return {};
        }
        for (TokenBucket<> seen = bucket_.load(std::memory_order_relaxed);;) {
            const auto room = static_cast<std::int64_t>(
                static_cast<double>(seen.level(now, depth_)) / ticks_per_byte_);
            const bool all_fit = std::cmp_less_equal(bytes, room);
            std::int64_t left = all_fit ? room - static_cast<std::int64_t>(bytes) : room;
            PacketSet excess = all_fit ? PacketSet() : packets;
            for (const std::size_t i : excess) {
                if (size_of(i) <= left) {
                    left -= size_of(i);
                    excess.remove(i);
                }
            }
            TokenBucket<> charged = seen;
            charged.charge(
                now, static_cast<sched::Ticks>(static_cast<double>(room - left) * ticks_per_byte_));
            if (left == room ||
                bucket_.compare_exchange_weak(seen, charged, std::memory_order_relaxed)) {
                return excess;
            }
        }
    }

private:
    /// Zero is no limit.
    double ticks_per_byte_ = 0;
    /// Rounded up, so that a whole `police_burst` fits.
    sched::Ticks depth_ = 0;
    alignas(64) std::atomic<TokenBucket<>> bucket_;
};

}  // namespace hoplax
