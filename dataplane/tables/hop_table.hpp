#pragma once

#include <algorithm>
#include <array>
#include <atomic>
#include <bit>
#include <chrono>
#include <optional>
#include <span>

#include "os/address.hpp"

namespace hoplax {

/// Hop counts and path delays for marking. The control thread writes them, and workers read them
/// without waiting and note the hosts that they asked for.
///
/// A host has one note and one slot, and the usual lookup reads both and writes nothing. A note
/// keeps the first host that comes until it is taken. Which hosts share a note changes at each
/// take, so a busy one cannot keep another out.
class HopTable {
public:
    /// 16 bits of these are a second.
    using Delay = std::chrono::duration<std::uint32_t, std::ratio<16, 1'000'000>>;
    /// So that a count with this router in it fits the option.
    static constexpr int most_routers = 126;

    struct Path {
        /// Between here and the host, or the default.
        int routers;
        /// Zero only while it is not known.
        Delay delay;
    };

    HopTable() {
        std::ranges::fill(states_, note_is_free);
        std::ranges::fill(slots_, vacant);
    }

    /// For workers.
    Path path_to(Ipv4Address host) { return path_in(look_up(host)); }
    Path path_to(const Ipv6Address& host) { return path_in(look_up(host)); }
    Path path_to(const IpAddress& host) {
        return host.is_ipv6() ? path_to(host.ipv6()) : path_to(host.ipv4());
    }

    /// None takes the host out. A full line loses an entry, until that is set again.
    void set(const IpAddress& host, std::optional<int> routers,
             std::optional<std::chrono::nanoseconds> delay = {}) {
        const Hash hash = host.is_ipv6() ? hash_of(host.ipv6()) : hash_of(host.ipv4());
        const Line line = line_of(hash);
        auto slot = std::ranges::find_if(line, [&](Entry entry) { return holds(entry, hash); });
        if (slot == line.end() && routers) {
            const auto own = line.begin() + place_in_line(hash);
            slot = std::ranges::find_if(line, is_vacant);
            slot = slot == line.end() || is_vacant(*own) ? own : slot;
        }
        if (slot != line.end()) {
            *slot =
                (*slot & look_further) | (routers ? hash | fields_for(*routers, delay) : vacant);
            point_to_displaced(line);
        }
    }

    /// Calls `visit` with hosts that workers have asked for since the last call.
    template <class Visit>
    void take_asked(Visit visit) {
        salt_ = mixed(salt_ + 1) | 1;
        for (std::size_t note = 0; note < note_count; ++note) {
            if (states_[note].load(std::memory_order_acquire) == note_is_written) {
                const IpAddress host = notes_[note];
                states_[note].store(note_is_free, std::memory_order_release);
                visit(host);
            }
        }
    }

    std::atomic<int> default_count{0};

private:
    /// 39 bits that stand for a host, and in IPv4 for no other. The top 16 choose its slot.
    using Hash = std::uint64_t;

    /// One word, so that it changes at once: a hash, with these fields and 7 bits of count below
    /// it.
    using Entry = std::uint64_t;
    /// A host whose slot this is lies elsewhere in the line.
    static constexpr Entry look_further = 0x80;
    static constexpr int delay_shift = 8;
    static constexpr Entry vacant = 1 << 24;
    static constexpr int field_bits = 25;

    static Entry fields_for(int routers, std::optional<std::chrono::nanoseconds> delay) {
        const Entry steps = delay ? std::clamp<std::int64_t>(*delay / Delay(1), 1, 0xffff) : 0;
        return steps << delay_shift | std::min(routers, most_routers);
    }
    /// Of an entry's count and delay alone.
    static Path path_in(std::uint32_t fields) {
        return {static_cast<std::uint8_t>(fields), Delay(fields >> delay_shift)};
    }

    /// The slots that share a cache line.
    static constexpr std::size_t line_size = 8;
    using Line = std::span<std::atomic<Entry>, line_size>;

    static constexpr std::size_t note_count = 1 << 10;
    /// The same bit, so that one branch tests both.
    static constexpr std::uint8_t note_is_free = look_further;
    static constexpr std::uint8_t note_is_claimed = 0;
    static constexpr std::uint8_t note_is_written = 1;

    static constexpr Hash golden_ratio = 0x9e37'79b9'7f4a'7c15;

    static Hash hash_of(Ipv4Address host) {
        return host.bits() * ((golden_ratio >> field_bits | 1) << field_bits);
    }
    static Hash hash_of(const Ipv6Address& host) {
        const auto [first, second] = std::bit_cast<std::array<std::uint64_t, 2>>(host);
        return mixed(mixed(first) ^ second) >> field_bits << field_bits;
    }

    static bool is_vacant(Entry entry) { return (entry & vacant) != 0; }
    static bool holds(Entry entry, Hash hash) { return (entry ^ hash) < vacant; }

    static std::size_t slot_of(Hash hash) { return hash >> 48; }
    static std::uint8_t place_in_line(Hash hash) { return slot_of(hash) % line_size; }
    Line line_of(Hash hash) {
        return Line(&slots_[slot_of(hash) - place_in_line(hash)], line_size);
    }
    std::size_t note_of(Hash hash) const {
        return hash * salt_.load(std::memory_order_relaxed) >> 54;
    }

    template <class Address>
    std::uint32_t look_up(const Address& host) {
        const Hash hash = hash_of(host);
        // Just the count and the delay, if the slot is the host's.
        const Entry rest = slots_[slot_of(hash)].load(std::memory_order_relaxed) ^ hash;
        const std::uint8_t state = states_[note_of(hash)].load(std::memory_order_relaxed);
        if (((rest | state) & look_further) != 0) [[unlikely]] {
            return note_and_search(host);
        }
        const std::uint32_t otherwise = default_count.load(std::memory_order_relaxed);
        return rest < vacant ? static_cast<std::uint32_t>(rest) : otherwise;
    }

    template <class Address>
    [[gnu::noinline]] std::uint32_t note_and_search(Address host) {
        const Hash hash = hash_of(host);
        const std::size_t note = note_of(hash);
        // An exchange that fails would still take the cache line from the other workers.
        if (std::uint8_t state = states_[note].load(std::memory_order_relaxed);
            state == note_is_free &&
            states_[note].compare_exchange_strong(state, note_is_claimed)) {
            notes_[note] = host;
            states_[note].store(note_is_written, std::memory_order_release);
        }
        for (const auto& slot : line_of(hash)) {
            if (const Entry entry = slot.load(std::memory_order_relaxed); holds(entry, hash)) {
                return static_cast<std::uint32_t>((entry ^ hash) & ~look_further);
            }
        }
        return default_count.load(std::memory_order_relaxed);
    }

    static void point_to_displaced(Line line) {
        std::array<Entry, line_size> flags{};
        for (std::size_t place = 0; place < line_size; ++place) {
            if (const Entry entry = line[place];
                !is_vacant(entry) && place_in_line(entry) != place) {
                flags[place_in_line(entry)] = look_further;
            }
        }
        for (std::size_t place = 0; place < line_size; ++place) {
            line[place] = (line[place] & ~look_further) | flags[place];
        }
    }

    /// Odd, so that any two hashes are unlikely to share a note.
    std::atomic<Hash> salt_{golden_ratio};
    alignas(64) std::array<std::atomic<std::uint8_t>, note_count> states_;
    alignas(64) std::array<std::atomic<Entry>, 1 << 16> slots_;
    /// Each is for the thread that has claimed it, and once written for the control thread.
    std::array<IpAddress, note_count> notes_;
};

}  // namespace hoplax
