#pragma once

#include <array>
#include <map>
#include <optional>
#include <set>
#include <vector>

#include "dataplane/batch.hpp"
#include "dataplane/tables/rules/key.hpp"

namespace hoplax::rules {

/// Where a column starts in a burst's scratch memory. It has a byte for each packet.
using ColumnAt = std::uint32_t;

/// How the nibbles that some rules test get from a burst's frames into a column each.
///
/// Windows of 16 bytes are copied from each frame, and sorted by their words of four bytes. The
/// words that matter are then split into eight columns.
struct KeyLayout {
    static constexpr std::size_t window_size = 16;
    static constexpr std::size_t word_size = 4;
    /// The shifted frame is first read as if IPv4's header had this size, which saves a window.
    static constexpr std::size_t usual_shift = 20;

    struct Window {
        std::uint32_t offset;
        ColumnAt words;
        bool needs_second_half = false;
    };

    struct Word {
        ColumnAt from;
        ColumnAt nibbles;
        std::array<bool, 2> needs_half{};
    };

    struct Room {
        std::uint16_t counts_from;
        bool is_shifted;
        ColumnAt to;
    };

    KeyLayout(const std::set<Nibble>& nibbles, Family family);

    /// Returns the first of so many further columns.
    ColumnAt add_columns(std::size_t count);

    std::vector<Window> windows;
    std::vector<Word> frame_words;
    std::vector<Word> shifted_words;
    /// Those that hold shifted words, and so are copied again if any header has options.
    std::vector<Window> shifted_windows;
    std::vector<Room> rooms;
    /// IPv4's IHL, if anything is shifted.
    ColumnAt header_length = 0;
    /// The first of the length's four, if it is tested.
    std::optional<ColumnAt> length_nibbles;

    /// Of all but the flags.
    std::map<Nibble, ColumnAt> columns;
    /// Of all columns together.
    std::size_t size = 0;

private:
    ColumnAt column_for(Nibble nibble, Family family);
    ColumnAt column_in_word(bool is_shifted, std::size_t index);
};

}  // namespace hoplax::rules
