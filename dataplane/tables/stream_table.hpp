#pragma once

#include <atomic>
#include <vector>

#include "dataplane/indices.hpp"
#include "dataplane/instant.hpp"
#include "dataplane/stream_key.hpp"
#include "dataplane/stream_terms.hpp"
#include "dataplane/tables/rcu.hpp"
#include "dataplane/token_bucket.hpp"
#include "dataplane/wire/ip_header.hpp"
#include "os/large_pages.hpp"

namespace hoplax {

/// The admitted streams whose packets need more than forwarding. The control thread writes, and
/// workers read. Unlike with rte_hash, one cache line holds a stream's key, terms and bucket.
class StreamTable {
public:
    static constexpr std::size_t capacity = 64'000;

    /// A StreamKey, in the bytes that its packets have.
    struct [[gnu::packed]] Key {
        static Key of(const StreamKey& key);

        /// `ports` are as they lie in the UDP header.
        template <Family family>
        static Key of(const std::uint8_t* ip, std::uint32_t ports) {
            if constexpr (family == Family::ipv4) {
                return {load<std::uint64_t>(ip + 12), 0, 0, ~std::uint64_t{0}, ports};
            }
            return {load<std::uint64_t>(ip + 8), load<std::uint64_t>(ip + 16),
                    load<std::uint64_t>(ip + 32), load<std::uint64_t>(ip + 24), ports};
        }

        /// As `==`, for an `other` of that family.
        template <Family family>
        bool is(const Key& other) const {
            return first == other.first && ports == other.ports && fourth == other.fourth &&
                   (family == Family::ipv4 || (second == other.second && third == other.third));
        }

        std::uint64_t first;
        std::uint64_t second;
        std::uint64_t third;
        /// For IPv4 all ones, with which no IPv6 stream's destination starts.
        std::uint64_t fourth;
        std::uint32_t ports;

        friend bool operator==(const Key&, const Key&) = default;
    };

    /// Only its bucket changes. A stream's packets all come to one worker, so that needs no lock.
    struct alignas(64) Entry {
        /// Pays for a packet of this IP length, if the bucket holds enough.
        bool take(std::uint32_t length, sched::Ticks now) {
            const std::atomic_ref shared(bucket);
            TokenBucket<> own = shared.load(std::memory_order_relaxed);
            const auto bytes = static_cast<float>(std::max<std::uint32_t>(length, least_size));
            if (!own.take(now, static_cast<sched::Ticks>(bytes * ticks_per_byte),
                          sched::Ticks{depth} << depth_shift)) {
                return false;
            }
            shared.store(own, std::memory_order_relaxed);
            return true;
        }

        bool is_first() const { return option_type != 0; }
        bool may_leave_by(PortIndex port) const { return (ports >> port & 1) != 0; }

        Key key;
        std::uint32_t ports;
        TokenBucket<> bucket;
        float ticks_per_byte;
        /// In microseconds for a budget, and else in ShortNtp's steps.
        std::int32_t delay;
        /// The bucket's depth, as a time in steps of about a millisecond.
        std::uint16_t depth;
        std::uint16_t least_size;
        /// Zero unless this router is the stream's first.
        std::uint8_t option_type;
        InterfaceIndex in;
        std::uint8_t flags;
        Hops hops;
    };
    static_assert(sizeof(Entry) == 64);

    StreamTable(Rcu& rcu, std::uint32_t seed);

    // Searches go all over it, which on small pages would miss the TLB.
    static void* operator new(std::size_t size) { return allocate_on_large_pages(size); }
    static void operator delete(void* block) { std::free(block); }

    /// There must be room. A stream that is there already keeps what it has used of its bucket.
    void set(const StreamKey& key, const StreamTerms& terms);
    void erase(const StreamKey& key);

    bool empty() const { return size_.load(std::memory_order_relaxed) == 0; }

    /// It also picks a stream's one of several equal-cost paths.
    std::uint32_t hash(const Key& key) const {
        const std::uint64_t rest =
            key.second * seed_ + std::rotl(key.third * seed_, 21) + key.fourth;
        return static_cast<std::uint32_t>(mixed(mixed(key.first ^ seed_ ^ rest) + key.ports));
    }

    /// Zero is none.
    using Place = std::uint16_t;

    /// A search has two steps, and this one fetches what `find` needs. So take a burst through each
    /// in turn.
    Place first_for(const Key& key) const {
        const Place first = heads_[chain_of(key)].load(std::memory_order_acquire);
        __builtin_prefetch(&entries_[first], 1);
        return first;
    }

    /// Null if there is none.
    template <Family family>
    Entry* find(const Key& key, Place place) {
        for (; place != 0; place = next_[place].load(std::memory_order_acquire)) {
            if (entries_[place].key.is<family>(key)) [[likely]] {
                return &entries_[place];
            }
        }
        return nullptr;
    }

private:
    static constexpr int depth_shift = 22;
    static constexpr std::size_t places = 1 << 16;

    static Entry make_entry(const Key& key, const StreamTerms& terms);

    std::size_t chain_of(const Key& key) const { return hash(key) >> 16; }
    /// What leads to the key's entry, or else the end of its chain.
    std::atomic<Place>& link_to(const Key& key);
    Place take_place();

    Rcu& rcu_;
    std::uint64_t seed_;
    std::atomic<std::size_t> size_{0};
    std::array<std::atomic<Place>, places> heads_{};
    std::array<std::atomic<Place>, places> next_{};
    std::array<Entry, places> entries_{};
    std::vector<Place> free_;
    /// A worker may still be reading these.
    std::vector<Place> given_back_;
};

}  // namespace hoplax
