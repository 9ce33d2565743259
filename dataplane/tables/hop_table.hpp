#pragma once

#include <algorithm>
#include <array>
#include <atomic>
#include <optional>
#include <vector>

#include "os/address.hpp"

namespace hoplax {

/// Hop counts for marking. The control thread writes them, and workers read them without waiting
/// and leave word of the hosts that they asked for.
class HopTable {
public:
    HopTable() : buckets_(std::size_t{1} << bucket_bits) {}

    /// For workers: the routers between here and the host, or the default.
    int routers_to(Ipv4Address host) {
        // Written only when it changes, so that the cache line stays shared.
        if (auto& note = asked_[hash(host) % asked_.size()];
            note.load(std::memory_order_relaxed) != host) {
            note.store(host, std::memory_order_relaxed);
        }
        for (const auto& slot : buckets_[hash(host)]) {
            if (const Entry entry = slot.load(std::memory_order_relaxed); entry.host == host) {
                return entry.routers;
            }
        }
        return default_count.load(std::memory_order_relaxed);
    }

    /// None takes the host out. A full bucket loses an entry, until that is set again.
    void set(Ipv4Address host, std::optional<int> routers) {
        Bucket& bucket = buckets_[hash(host)];
        const auto slot_of = [&](Ipv4Address sought) {
            return std::ranges::find(bucket, sought,
                                     [](const auto& slot) { return slot.load().host; });
        };
        auto* slot = slot_of(host);
        if (slot == bucket.end() && routers) {
            slot = std::min(slot_of({}), bucket.end() - 1);
        }
        if (slot != bucket.end()) {
            *slot = routers ? Entry{host, *routers} : Entry{};
        }
    }

    /// Calls `visit` with hosts that workers have asked for since the last call.
    template <class Visit>
    void take_asked(Visit visit) {
        for (auto& note : asked_) {
            if (!note.load(std::memory_order_relaxed).is_unspecified()) {
                visit(note.exchange({}));
            }
        }
    }

    std::atomic<int> default_count{0};

private:
    struct alignas(8) Entry {
        Ipv4Address host;
        int routers = 0;
    };
    using Bucket = std::array<std::atomic<Entry>, 4>;

    static constexpr int bucket_bits = 14;

    static std::size_t hash(Ipv4Address host) {
        return host.bits() * 0x9e37'79b9U >> (32 - bucket_bits);
    }

    std::vector<Bucket> buckets_;
    std::array<std::atomic<Ipv4Address>, 1024> asked_{};
};

}  // namespace hoplax
