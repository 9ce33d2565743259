#pragma once

#include <bit>
#include <cstdint>
#include <iterator>

#include "dataplane/batch.hpp"

namespace hoplax {

/// Some of the places in a burst. A loop over it visits them in order, as they were when it began.
class PacketSet {
public:
    static_assert(burst_size == 64);

    constexpr PacketSet() = default;
    constexpr explicit PacketSet(std::uint64_t bits) : bits_(bits) {}

    /// The places from 0 up to `count`.
    static constexpr PacketSet below(std::size_t count) {
        return PacketSet(count == burst_size ? ~std::uint64_t{0} : (std::uint64_t{1} << count) - 1);
    }

    constexpr bool empty() const { return bits_ == 0; }
    constexpr std::size_t size() const { return std::popcount(bits_); }
    constexpr bool has(std::size_t place) const { return (bits_ >> place & 1) != 0; }
    constexpr std::size_t first() const { return static_cast<unsigned>(__builtin_ctzll(bits_)); }

    constexpr void add(std::size_t place) { add_if(true, place); }
    /// Takes no branch.
    constexpr void add_if(bool wanted, std::size_t place) {
        bits_ |= std::uint64_t{wanted} << place;
    }
    constexpr void remove(std::size_t place) { bits_ &= ~(std::uint64_t{1} << place); }

    friend constexpr PacketSet operator&(PacketSet a, PacketSet b) {
        return PacketSet(a.bits_ & b.bits_);
    }
    friend constexpr PacketSet operator|(PacketSet a, PacketSet b) {
        return PacketSet(a.bits_ | b.bits_);
    }
    friend constexpr PacketSet operator-(PacketSet a, PacketSet b) {
        return PacketSet(a.bits_ & ~b.bits_);
    }
    friend constexpr bool operator==(PacketSet, PacketSet) = default;

    /// As a loop over it, for the hottest steps: most sets have no gap, and counting through those
    /// is cheaper than scanning their bits.
    template <class Visit>
    [[gnu::always_inline]] void for_each(Visit visit) const {
        if ((bits_ & (bits_ + 1)) == 0) {
            for (std::size_t place = 0, count = size(); place < count; ++place) {
                visit(place);
            }
        } else {
            for (const std::size_t place : *this) {
                visit(place);
            }
        }
    }

    class Iterator {
    public:
        constexpr explicit Iterator(std::uint64_t bits) : rest_(bits) {}

        constexpr std::size_t operator*() const { return PacketSet(rest_).first(); }
        constexpr bool operator==(std::default_sentinel_t /*end*/) const { return rest_ == 0; }
        constexpr void operator++() { rest_ &= rest_ - 1; }

    private:
        std::uint64_t rest_;
    };

    constexpr Iterator begin() const { return Iterator(bits_); }
    static constexpr std::default_sentinel_t end() { return {}; }

private:
    std::uint64_t bits_ = 0;
};

}  // namespace hoplax
