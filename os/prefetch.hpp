#pragma once

#include <bit>
#include <cstddef>
#include <cstdint>

namespace hoplax {

/// Asks for so many cache lines from `start` on. Any address will do.
inline void prefetch(const void* start, std::size_t lines = 1) {
#pragma GCC unroll 16
    for (std::size_t line = 0; line < lines; ++line) {
        // Not a sum of pointers, which would be undefined for null.
        const std::uintptr_t address = reinterpret_cast<std::uintptr_t>(start) + 64 * line;
        __builtin_prefetch(std::bit_cast<const void*>(address));
    }
    // Or else GCC takes a function that only prefetches to have no effect, and drops its calls.
    asm volatile("");
}

/// For a line that another core has written, and this one is about to. A plain prefetch would only
/// get a copy, and the write would take a second trip.
inline void prefetch_to_write(const void* line) {
    asm volatile("prefetchw %0" : : "m"(*static_cast<const char*>(line)));
}

}  // namespace hoplax
