#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string_view>

#include "text/units.hpp"

namespace hoplax {

/// What settles how a text trace is read. Whatever is left out is worked out from the file.
struct TextOptions {
    enum class Times : std::uint8_t { absolute, gaps };
    static constexpr std::array<std::string_view, 2> times_names{"absolute", "gaps"};

    enum class Sizes : std::uint8_t { payload, ip, frame, udp };
    static constexpr std::array<std::string_view, 4> sizes_names{"payload", "ip", "frame", "udp"};

    struct Columns {
        std::size_t time = 0;
        std::size_t size = 1;
    };

    std::optional<Times> times;
    std::optional<Duration> time_unit;
    std::optional<Sizes> sizes;
    std::optional<Columns> columns;
};

}  // namespace hoplax
