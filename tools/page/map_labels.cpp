#include "tools/page/map_labels.hpp"

#include <algorithm>
#include <cmath>
#include <optional>

#include "os/log.hpp"
#include "text/table.hpp"
#include "tools/page/svg.hpp"

namespace hoplax {
namespace {

constexpr double label_size = 11;

bool starts_a_character(char byte) {
    return (byte & 0xc0) != 0x80;
}

std::string shortened(std::string_view name) {
    constexpr std::size_t most = 24;
    std::string text = log::printable(name);
    std::size_t characters = 0;
    const auto end = std::ranges::find_if(
        text, [&](char byte) { return starts_a_character(byte) && ++characters > most; });
    return end == text.end() ? text : std::string(text.begin(), end) + "\u2026";
}

/// In ems. The reader's font is not known, so it errs on the wide side.
double width_of(std::string_view text) {
    double width = 0;
    for (const char byte : text) {
        const auto code = static_cast<unsigned char>(byte);
        const auto is_among = [&](std::string_view set) {
            return std::ranges::count(set, byte) != 0;
        };
        if (code >= 0xe0 || is_among("MWmw@%")) {
            width += code >= 0xf0 ? 1.3 : 1.05;
        } else if (code >= 0xc0 || std::isupper(code) != 0 || is_among("&#+<=>^~")) {
            width += 0.84;
        } else if (starts_a_character(byte)) {
            width += is_among(" fijlrt.,:'()-") ? 0.41 : 0.64;
        }
    }
    return width;
}

}  // namespace

bool MapLabels::is_free(const Box& box) const {
    const auto [middle, reach] = box;
    const auto touches = [&box](const Box& other) {
        return std::abs(box.middle.x - other.middle.x) < box.reach.x + other.reach.x &&
               std::abs(box.middle.y - other.middle.y) < box.reach.y + other.reach.y;
    };
    return middle.x >= reach.x && middle.x + reach.x <= picture_.x && middle.y >= reach.y &&
           middle.y + reach.y <= picture_.y && std::ranges::none_of(taken_, touches);
}

std::size_t MapLabels::lines_through(const Box& box) const {
    // They meet unless they are apart along x, along y, or across the line.
    return static_cast<std::size_t>(std::ranges::count_if(lines_, [&](const auto& line) {
        const Point half{(line.second.x - line.first.x) / 2, (line.second.y - line.first.y) / 2};
        const Point apart{line.first.x + half.x - box.middle.x,
                          line.first.y + half.y - box.middle.y};
        return std::abs(apart.x) < box.reach.x + std::abs(half.x) &&
               std::abs(apart.y) < box.reach.y + std::abs(half.y) &&
               std::abs(apart.x * half.y - apart.y * half.x) <
                   box.reach.x * std::abs(half.y) + box.reach.y * std::abs(half.x);
    }));
}

std::string MapLabels::add(const Label& label) {
    const std::string text = shortened(label.text);
    const Point reach{width_of(text) * label_size * (label.is_bold ? 0.56 : 0.5) + 1,
                      label_size * 0.6};
    std::optional<Box> best;
    std::size_t fewest = 0;
    for (const Point way : label.ways) {
        // The side or the corner that faces the anchor is at the gap.
        const auto side = [](double along) { return std::clamp(along * 3, -1.0, 1.0); };
        const Box box{{label.anchor.x + way.x * label.gap + side(way.x) * reach.x,
                       label.anchor.y + way.y * label.gap + side(way.y) * reach.y},
                      reach};
        if (!is_free(box)) {
            continue;
        }
        if (const std::size_t lines = lines_through(box); !best || lines < fewest) {
            best = box;
            fewest = lines;
        }
    }
    if (!best) {
        return {};
    }
    keep_clear(*best);
    const std::string words =
        text_at(best->middle.x, best->middle.y + label_size * 0.35, "middle", html_text(text));
    // A white copy lies below, since not every program that reads SVG knows `paint-order`.
    return fmt::format(
        R"(<g font-size="{}"{}><g stroke="#fff" stroke-width="3" aria-hidden="true" )"
        R"(stroke-linejoin="round">{}</g><g class="label">{}</g></g>)",
        label_size, label.is_bold ? R"( font-weight="bold")" : "", words, words);
}

}  // namespace hoplax
