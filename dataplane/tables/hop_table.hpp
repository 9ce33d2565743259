#pragma once

#include <algorithm>
#include <array>
#include <atomic>
#include <bit>
#include <optional>
#include <vector>

#include "os/address.hpp"

namespace hoplax {

/// Hop counts for marking. The control thread writes them, and workers read them without waiting
/// and record the hosts that they asked for.
class HopTable {
public:
    HopTable() : buckets_(bucket_count) {}

    /// For workers: the routers between here and the host, or the default.
    int routers_to(const IpAddress& host) {
        const Key key = key_of(host);
        // Written only when it changes, so that the cache line stays shared.
        if (Note& note = asked_[key % asked_.size()];
            note.key.load(std::memory_order_relaxed) != key) {
            note.write(host, key);
        }
        for (const auto& slot : buckets_[key % bucket_count]) {
            if (const Entry entry = slot.load(std::memory_order_relaxed); entry >> 8 == key) {
                return static_cast<std::uint8_t>(entry);
            }
        }
        return default_count.load(std::memory_order_relaxed);
    }

    /// None takes the host out. A full bucket loses an entry, until that is set again.
    void set(const IpAddress& host, std::optional<int> routers) {
        const Key key = key_of(host);
        Bucket& bucket = buckets_[key % bucket_count];
        const auto slot_of = [&](Key sought) {
            return std::ranges::find(bucket, sought, [](const auto& slot) { return slot >> 8; });
        };
        auto* slot = slot_of(key);
        if (slot == bucket.end() && routers) {
            slot = std::min(slot_of(0), bucket.end() - 1);
        }
        if (slot != bucket.end()) {
            *slot = routers ? key << 8 | static_cast<std::uint8_t>(*routers) : 0;
        }
    }

    /// Calls `visit` with hosts that workers have asked for since the last call.
    template <class Visit>
    void take_asked(Visit visit) {
        for (Note& note : asked_) {
            const Key key =
                note.key.load(std::memory_order_relaxed) != 0 ? note.key.exchange(0) : 0;
            // A note that two threads have torn is written again by the next packet.
            if (const IpAddress host = note.read(key); key == key_of(host)) {
                visit(host);
            }
        }
    }

    std::atomic<int> default_count{0};

private:
    /// 56 bits that stand for a host, so that they fit into one word with its count. Never zero.
    using Key = std::uint64_t;
    using Entry = std::uint64_t;
    using Bucket = std::array<std::atomic<Entry>, 4>;

    struct Note {
        using Words = std::array<std::uint64_t, 2>;

        void write(const IpAddress& host, Key its_key) {
            const auto [first, second] = std::bit_cast<Words>(host.ipv6());
            words[0].store(first, std::memory_order_relaxed);
            words[1].store(second, std::memory_order_relaxed);
            key.store(its_key, std::memory_order_release);
        }

        IpAddress read(Key its_key) const {
            const IpAddress wide = std::bit_cast<Ipv6Address>(Words{words[0], words[1]});
            return (its_key & of_ipv6) != 0 ? wide : wide.ipv4();
        }

        std::atomic<Key> key{0};
        std::array<std::atomic<std::uint64_t>, 2> words{};
    };

    static constexpr std::size_t bucket_count = 1 << 14;
    static constexpr Key of_ipv4 = Key{1} << 54;
    static constexpr Key of_ipv6 = Key{1} << 55;

    static Key key_of(const IpAddress& host) {
        return host.hash() >> 10 | (host.is_ipv6() ? of_ipv6 : of_ipv4);
    }

    std::vector<Bucket> buckets_;
    std::array<Note, 1024> asked_{};
};

}  // namespace hoplax
