#include "dataplane/tables/rules/key_layout.hpp"

#include <net/ethernet.h>

#include <algorithm>

namespace hoplax::rules {

KeyLayout::KeyLayout(const std::set<Nibble>& nibbles, Family family) {
    using enum Nibble::Part;
    std::vector<Nibble> in_order;
    std::ranges::copy_if(nibbles, std::back_inserter(in_order),
                         [](Nibble nibble) { return nibble.part() != flags; });
    const Nibble ihl(frame, 2 * ETHER_HDR_LEN + 1);
    const auto is_shifted = [](Nibble nibble) {
        return nibble.part() == shifted || nibble.part() == shifted_room;
    };
    const bool needs_ihl = std::ranges::any_of(nibbles, is_shifted);
    if (needs_ihl) {
        in_order.push_back(ihl);
    }
    // From the front of the frame to its back, so that each window takes in all that it can.
    std::ranges::stable_sort(in_order, {}, [](Nibble nibble) {
        return nibble.index() + (nibble.part() == shifted ? 2 * usual_shift : 0);
    });
    for (const Nibble nibble : in_order) {
        columns[nibble] = column_for(nibble, family);
    }
    header_length = needs_ihl ? columns[ihl] : 0;
}

ColumnAt KeyLayout::add_columns(std::size_t count) {
    size += count * burst_size;
    return static_cast<ColumnAt>(size - count * burst_size);
}

ColumnAt KeyLayout::column_for(Nibble nibble, Family family) {
    using enum Nibble::Part;
    const Nibble::Part part = nibble.part();
    if (part == frame || part == shifted) {
        return column_in_word(part == shifted, nibble.index());
    }
    if (part == length) {
        if (!length_nibbles) {
            length_nibbles = add_columns(4);
        }
        return *length_nibbles + nibble.index() * burst_size;
    }
    const std::size_t from = Nibble::start_of(part, family) + Nibble::greatest * nibble.index();
    rooms.push_back({static_cast<std::uint16_t>(from), part == shifted_room, add_columns(1)});
    return rooms.back().to;
}

ColumnAt KeyLayout::column_in_word(bool is_shifted, std::size_t index) {
    const std::size_t offset = index / 2 + (is_shifted ? usual_shift : 0);
    if (windows.empty() || offset >= windows.back().offset + window_size) {
        // With the IP header's own words, an address or a pair of ports is one word and not two.
        const std::size_t start =
            offset < ETHER_HDR_LEN ? offset : offset - (offset - ETHER_HDR_LEN) % word_size;
        windows.push_back({static_cast<std::uint32_t>(start), add_columns(window_size)});
    }
    Window& window = windows.back();
    const std::size_t byte = offset - window.offset;
    window.needs_second_half = byte >= window_size / 2;
    if (is_shifted) {
        std::erase_if(shifted_windows, [&](Window old) { return old.words == window.words; });
        shifted_windows.push_back(window);
    }
    const ColumnAt from = window.words + (byte - byte % word_size) * burst_size;
    std::vector<Word>& words = is_shifted ? shifted_words : frame_words;
    if (words.empty() || words.back().from != from) {
        words.push_back({from, add_columns(2 * word_size)});
    }
    words.back().needs_half[byte % word_size / 2] = true;
    return words.back().nibbles + (2 * (byte % word_size) + index % 2) * burst_size;
}

}  // namespace hoplax::rules
