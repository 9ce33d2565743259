#pragma once

#include <algorithm>
#include <array>
#include <atomic>

#include "dataplane/indices.hpp"
#include "dataplane/runtime/ring.hpp"
#include "dataplane/tables/rules/classifier.hpp"
#include "os/address.hpp"

namespace hoplax {

/// Reports the hosts that are further away than their rule's deadline, from the workers to the
/// control thread. It holds few, since the next packet will tell the same.
///
/// As in HopTable, hosts share notes, and each note allows one report until the next take. Which
/// hosts share one changes then, so a busy one cannot keep another out.
class LongPaths {
public:
    struct Sighting {
        IpAddress host;
        std::chrono::microseconds deadline;
        /// Its place in the IngressPolicy of `in`.
        rules::RuleIndex rule;
        InterfaceIndex in;
    };

    void report(const Sighting& seen) {
        const std::uint64_t salt = salt_.load(std::memory_order_relaxed);
        std::atomic<bool>& is_used = notes_[mixed(seen.host.hash() ^ salt) % notes_.size()];
        // An exchange alone would take the cache line from the other workers for each packet.
        if (!is_used.load(std::memory_order_relaxed) && !is_used.exchange(true)) {
            ring_.push({&seen, 1});
        }
    }

    /// For the control thread: all that there are.
    void take(Batch<Sighting>& seen) {
        ring_.pop(seen);
        ++salt_;
        std::ranges::fill(notes_, false);
    }

private:
    Ring<Sighting> ring_{burst_size};
    std::atomic<std::uint64_t> salt_{0};
    std::array<std::atomic<bool>, burst_size / 2> notes_{};
};

}  // namespace hoplax
