#pragma once

#include <sys/mman.h>

#include <cstddef>
#include <cstdint>
#include <cstdlib>
#include <new>

namespace hoplax {

inline constexpr std::size_t large_page_size = 2 << 20;

/// Replaces the whole large pages within a block of zeros by private memory, for which Linux uses
/// transparent huge pages where it can. No device may have been given the block yet.
inline void prefer_large_pages(void* block, std::size_t size) {
    const std::size_t skipped = -reinterpret_cast<std::uintptr_t>(block) % large_page_size;
    const std::size_t whole =
        size > skipped ? (size - skipped) / large_page_size * large_page_size : 0;
    void* start = static_cast<char*>(block) + skipped;
    if (whole != 0 && mmap(start, whole, PROT_READ | PROT_WRITE,
                           MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED, -1, 0) == start) {
        madvise(start, whole, MADV_HUGEPAGE);
    }
}

/// A new block on such pages, which std::free takes back.
inline void* allocate_on_large_pages(std::size_t size) {
    const std::size_t whole = (size + large_page_size - 1) / large_page_size * large_page_size;
    void* block = std::aligned_alloc(large_page_size, whole);
    if (block == nullptr) {
        throw std::bad_alloc();
    }
    madvise(block, whole, MADV_HUGEPAGE);
    return block;
}

}  // namespace hoplax
