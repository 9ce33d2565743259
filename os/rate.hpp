#pragma once

#include <compare>
#include <cstdint>

namespace hoplax {

struct Rate {
    std::uint64_t bits_per_second = 0;

    friend constexpr auto operator<=>(Rate, Rate) = default;
};

}  // namespace hoplax
