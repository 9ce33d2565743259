#pragma once

#include <emmintrin.h>

#include <array>

#include "dataplane/tables/rtp/shortcut.hpp"
#include "os/address.hpp"
#include "os/large_pages.hpp"

namespace hoplax::rtp {

/// The Clocks of the sources that one worker sees, by the hashes of their addresses, ports and
/// SSRCs. A flow keeps to one receive queue, so no two workers need share one.
///
/// A live source keeps its place. So a flood of new ones can do no more than keep others out, and
/// not even that unless each sends numbers in sequence.
class SourceTable {
public:
    static constexpr std::size_t ways = 8;
    static constexpr int bucket_bits = 13;
    static constexpr std::size_t bucket_count = 1 << bucket_bits;
    static constexpr std::size_t capacity = ways * bucket_count;

    /// All that a steady stream needs. Its Clock lies apart, to leave the cache to these.
    struct alignas(64) Entry {
        /// With the bucket and the tag, that makes 60 bits of the hash.
        std::uint32_t check = 0;
        Shortcut shortcut;

        bool is_of(std::uint64_t hash) const { return check == static_cast<std::uint32_t>(hash); }
    };

    /// What `likely_entry` reads.
    const void* bucket_address(std::uint64_t hash) const { return &buckets_[place_of(hash)]; }

    /// Without reading it, so that it can be prefetched. It may be another source's.
    Entry& likely_entry(std::uint64_t hash) {
        const Bucket& bucket = bucket_of(hash);
        return entry_at(bucket, bucket.ways_with(tag_of(hash)) | last_way);
    }

    /// Null if it has none, and finds no room this time.
    [[gnu::noinline]] Entry* find_or_add(std::uint64_t hash, ShortNtp now) {
        Bucket& bucket = bucket_of(hash);
        for (Ways rest = bucket.ways_with(tag_of(hash)) & 0x5555; rest != 0; rest &= rest - 1) {
            if (Entry& entry = entry_at(bucket, rest); entry.is_of(hash)) {
                return &entry;
            }
        }
        // One place is tried for each packet, so that a flood costs few cache misses. It is
        // drawn, since in any fixed order newcomers could evict each other for ever.
        const Ways unused = bucket.ways_with(0);
        const std::size_t way = unused != 0 ? first_of(unused) : mixed(hash + ++draws_) % ways;
        if (unused != 0) {
            bucket.places[way] = static_cast<std::uint16_t>(used_++);
        }
        Entry& entry = entries_[bucket.places[way]];
        if (clock_of(entry).is_live(now)) {
            return nullptr;
        }
        bucket.tags[way] = tag_of(hash);
        entry = {static_cast<std::uint32_t>(hash), {}};
        clock_of(entry) = {};
        return &entry;
    }

    Clock& clock_of(const Entry& entry) { return clocks_[&entry - entries_.data()]; }

    /// Puts it on large pages.
    static void* operator new(std::size_t size) { return allocate_on_large_pages(size); }
    static void operator delete(void* block) { std::free(block); }

    /// What a datagram's first fragment was found to be held up by, for its others.
    struct Datagram {
        std::uint64_t hash = 0;
        std::optional<ShortNtp::Duration> delay;
    };

    Datagram& datagram(std::uint64_t hash) { return datagrams_[(hash >> 32) % datagrams_.size()]; }

private:
    /// Zero for a way that has not been used.
    using Tag = std::uint16_t;
    /// Two bits for each.
    using Ways = unsigned;

    static constexpr Ways last_way = 1 << 2 * (ways - 1);

    struct alignas(32) Bucket {
        std::array<Tag, ways> tags{};
        /// A way gets the next place at its first use, so that few sources take few pages.
        std::array<std::uint16_t, ways> places{};

        Ways ways_with(Tag tag) const {
            return _mm_movemask_epi8(
                _mm_cmpeq_epi16(load<__m128i>(&tags), _mm_set1_epi16(static_cast<short>(tag))));
        }
    };

    static std::size_t place_of(std::uint64_t hash) { return hash >> (64 - bucket_bits); }
    static Tag tag_of(std::uint64_t hash) { return static_cast<Tag>(hash >> 32 | 1); }
    static std::size_t first_of(Ways some) {
        return static_cast<unsigned>(__builtin_ctz(some)) / 2;
    }

    Bucket& bucket_of(std::uint64_t hash) { return buckets_[place_of(hash)]; }
    Entry& entry_at(const Bucket& bucket, Ways some) {
        return entries_[bucket.places[first_of(some)]];
    }

    std::array<Bucket, bucket_count> buckets_{};
    std::array<Entry, capacity> entries_{};
    std::array<Clock, capacity> clocks_{};
    std::array<Datagram, 1024> datagrams_{};
    std::size_t used_ = 0;
    std::uint64_t draws_ = 0;
};

static_assert(sizeof(SourceTable::Entry) == 64, "one cache line");
static_assert(sizeof(SourceTable) <= 12 << 20, "as the manual says");

}  // namespace hoplax::rtp
