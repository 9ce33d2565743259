#pragma once

#include <atomic>

#include "dataplane/forward/burst.hpp"
#include "dataplane/runtime/ring.hpp"
#include "dataplane/token_bucket.hpp"

namespace hoplax {

/// Reports deadlines that point to a wrong clock, from the workers to the control thread.
class OddDeadlines {
public:
    struct Sighting {
        IpAddress source;
        /// In the option's units.
        std::int32_t laxity;
        InterfaceIndex in;
    };

    /// No packet of a call or a control loop has so long.
    static constexpr std::chrono::seconds too_early{10};

    /// Says which of a receive queue's bursts are looked at: all of them, until it is busy.
    static RateLimit make_sampler() { return {1000, 100, router_tick_rate}; }

    /// None switches the reports off.
    void set_too_late(std::optional<std::chrono::nanoseconds> lateness) {
        too_late_ = lateness ? std::chrono::ceil<ShortNtp::Duration>(*lateness).count() : off;
    }

    /// For workers, before the step `police`.
    void look_at(const Burst& burst) {
        const std::int64_t too_late = too_late_.load(std::memory_order_relaxed);
        Batch<Sighting> seen;
        for (const std::size_t i : too_late == off ? PacketSet() : burst.with_option) {
            const Packet& packet = burst.packet(i);
            if (packet.actions.has(Action::spend_budget)) {
                continue;
            }
            const ShortNtp::Duration laxity = ShortNtp(packet.time) - burst.now.short_ntp();
            const IpAddress source = burst.ip(i).source();
            if ((laxity.count() < -too_late || laxity > too_early) &&
                (seen.empty() || seen[seen.size() - 1].source != source)) {
                seen.push_back({source, static_cast<std::int32_t>(laxity.count()), packet.in});
            }
        }
        if (!seen.empty()) {
            ring_.push(seen);
        }
    }

    /// For the control thread. Returns whether there were any.
    bool take(Batch<Sighting>& seen) { return ring_.pop(seen); }

    static constexpr unsigned slots = 1024;

private:
    static constexpr std::int64_t off = -1;

    std::atomic<std::int64_t> too_late_{off};
    Ring<Sighting> ring_{slots};
};

}  // namespace hoplax
