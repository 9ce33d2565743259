#pragma once

#include <net/ethernet.h>

#include <array>
#include <cstdint>
#include <span>

#include "dataplane/tables/rules/key_layout.hpp"

namespace hoplax::rules {

/// Fills the key's columns for the first `places` of a burst, with vectors of type `V`.
///
/// A column is not quite in the order of the places: with two lanes, a vector has four places in
/// the first, the next four in the second, and so on. Behind `count`, it holds anything.
///
/// All of this is inlined into a function that may use `V`'s instructions.
template <class V, std::size_t places>
class KeyColumns {
public:
    /// So many frames are read at once.
    static constexpr std::size_t round = V::size / 4;

    /// There is a frame at each place up to `count`, and on to the end of its round.
    struct Input {
        const std::uint8_t* const* data;
        const std::uint32_t* size;
        std::size_t count;
    };

    [[gnu::always_inline]] static void fill(const KeyLayout& layout, Input in,
                                            std::uint8_t* columns) {
        copy_windows<false>(layout.windows, in, columns);
        split_words(layout.frame_words, columns);
        if (!layout.shifted_words.empty()) {
            if (has_options(columns + layout.header_length, in.count)) {
                copy_windows<true>(layout.shifted_windows, in, columns);
            }
            split_words(layout.shifted_words, columns);
        }
        for (const KeyLayout::Room room : layout.rooms) {
            count_room(room, in.size, columns + layout.header_length, columns + room.to);
        }
        if (layout.length_nibbles) {
            split_length(in.size, columns + *layout.length_nibbles);
        }
    }

    /// Set for the places below `count`, in the vector of a column that starts at `at`.
    [[gnu::always_inline]] static V below(std::size_t count, std::size_t at) {
        const V limit = V::all(count);
        return limit.max(V::load(&counts_up_to[at])).equals(limit);
    }

private:
    static constexpr auto counts_up_to = [] {
        std::array<std::uint8_t, places> counts{};
        for (std::size_t i = 0; i < places; ++i) {
            const std::size_t lane = i % V::size / 16;
            counts[i] = 1 + i / V::size * V::size + i % 16 / 4 * round + 4 * lane + i % 4;
        }
        return counts;
    }();

    template <bool is_shifted>
    [[gnu::always_inline]] static void copy_windows(std::span<const KeyLayout::Window> windows,
                                                    Input in, std::uint8_t* columns) {
        for (const KeyLayout::Window& window : windows) {
            if (window.needs_second_half) {
                copy_window<is_shifted, 2>(window.offset, in, columns + window.words);
            } else {
                copy_window<is_shifted, 1>(window.offset, in, columns + window.words);
            }
        }
    }

    /// Each round gives a vector for each word, whose lanes hold four first bytes, four second
    /// ones, and so on.
    template <bool is_shifted, std::size_t halves>
    [[gnu::always_inline]] static void copy_window(std::ptrdiff_t offset, Input in,
                                                   std::uint8_t* to) {
        constexpr std::size_t word = KeyLayout::word_size * burst_size;
        offset -= is_shifted ? std::ptrdiff_t{KeyLayout::usual_shift} : 0;
        for (const auto* data = in.data; data < in.data + in.count; data += round, to += V::size) {
            std::array<const std::uint8_t*, round> frames;
#pragma GCC unroll 8
            for (std::size_t i = 0; i < round; ++i) {
                const std::size_t ihl = is_shifted ? data[i][ETHER_HDR_LEN] & 0x0fU : 0;
                frames[i] = data[i] + 4 * ihl;
            }
            const auto ab = V::load_lanes(&frames[0], offset)
                                .template zip<1>(V::load_lanes(&frames[1], offset));
            const auto cd = V::load_lanes(&frames[2], offset)
                                .template zip<1>(V::load_lanes(&frames[3], offset));
#pragma GCC unroll 2
            for (std::size_t half = 0; half < halves; ++half) {
                const auto words = ab[half].template zip<2>(cd[half]);
                words[0].store(to + 2 * half * word);
                words[1].store(to + (2 * half + 1) * word);
            }
        }
    }

    [[gnu::always_inline]] static void split_words(std::span<const KeyLayout::Word> words,
                                                   std::uint8_t* columns) {
        for (const KeyLayout::Word& word : words) {
            const std::uint8_t* from = columns + word.from;
            std::uint8_t* to = columns + word.nibbles;
            if (word.needs_half[0]) {
                split_half<0>(from, to);
            }
            if (word.needs_half[1]) {
                split_half<1>(from, to + 4 * burst_size);
            }
        }
    }

    template <std::size_t half>
    [[gnu::always_inline]] static void split_half(const std::uint8_t* from, std::uint8_t* to) {
#pragma GCC unroll 4
        for (std::size_t at = 0; at < places; at += V::size, from += 4 * V::size) {
            const auto ab = V::load(from).template zip<4>(V::load(from + V::size));
            const auto cd =
                V::load(from + 2 * V::size).template zip<4>(V::load(from + 3 * V::size));
            const auto bytes = ab[half].template zip<8>(cd[half]);
            split_bytes(bytes[0], to + at);
            split_bytes(bytes[1], to + at + 2 * burst_size);
        }
    }

    [[gnu::always_inline]] static void split_bytes(const V& bytes, std::uint8_t* to) {
        (bytes.pairs_right(4) & V::all(0x0f)).store(to);
        (bytes & V::all(0x0f)).store(to + burst_size);
    }

    [[gnu::always_inline]] static bool has_options(const std::uint8_t* ihl, std::size_t count) {
        V unusual = V::all(0);
#pragma GCC unroll 4
        for (std::size_t at = 0; at < places; at += V::size) {
            const V difference = V::load(ihl + at) ^ V::all(KeyLayout::usual_shift / 4);
            unusual = unusual | (difference & below(count, at));
        }
        return !unusual.is_zero();
    }

    /// As pairs, for the first or the second half of a column's vector.
    [[gnu::always_inline]] static V sizes_in(const std::uint32_t* sizes, std::size_t half) {
        return V::load(sizes + 2 * half * round)
            .pack_words(V::load(sizes + (2 * half + 1) * round));
    }

    [[gnu::always_inline]] static void count_room(KeyLayout::Room room, const std::uint32_t* sizes,
                                                  const std::uint8_t* ihl, std::uint8_t* to) {
        static constexpr std::array<std::uint8_t, 16> shifts{0,  4,  8,  12, 16, 20, 24, 28,
                                                             32, 36, 40, 44, 48, 52, 56, 60};
#pragma GCC unroll 4
        for (std::size_t at = 0; at < places; at += V::size) {
            const V shift =
                room.is_shifted ? V::in_each_lane(shifts).at(V::load(ihl + at)) : V::all(0);
            auto left = shift.template zip<1>(V::all(0));
#pragma GCC unroll 2
            for (std::size_t half = 0; half < 2; ++half) {
                left[half] = sizes_in(sizes + at, half)
                                 .pairs_minus(left[half])
                                 .pairs_minus(V::all_pairs(room.counts_from))
                                 .pairs_min(V::all_pairs(Nibble::greatest));
            }
            left[0].pack_pairs(left[1]).store(to + at);
        }
    }

    [[gnu::always_inline]] static void split_length(const std::uint32_t* sizes, std::uint8_t* to) {
        for (std::size_t at = 0; at < places; at += V::size) {
            const V a = sizes_in(sizes + at, 0);
            const V b = sizes_in(sizes + at, 1);
            const V lower = V::all_pairs(0xff);
            split_bytes(a.pairs_right(8).pack_pairs(b.pairs_right(8)), to + at);
            split_bytes((a & lower).pack_pairs(b & lower), to + 2 * burst_size + at);
        }
    }
};

}  // namespace hoplax::rules
