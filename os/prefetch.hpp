#pragma once

#include <cstddef>

namespace hoplax {

/// Asks for so many cache lines from `start` on, which are about to be written.
[[gnu::always_inline]] inline void prefetch_lines(const void* start, std::size_t lines) {
#pragma GCC unroll 16
    for (std::size_t line = 0; line < lines; ++line) {
        __builtin_prefetch(static_cast<const char*>(start) + 64 * line, 1);
    }
}

}  // namespace hoplax
