#pragma once

#include <sys/mman.h>

#include <algorithm>
#include <cstddef>
#include <new>

namespace hoplax {

/// Room for many items, all zero at first, of which only the pages that are touched take memory.
/// It neither constructs nor destroys them.
template <class T>
class SparseArray {
public:
    explicit SparseArray(std::size_t size)
        : bytes_(std::max<std::size_t>(size, 1) * sizeof(T)),
          items_(static_cast<T*>(mmap(nullptr, bytes_, PROT_READ | PROT_WRITE,
                                      MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0))) {
        if (items_ == MAP_FAILED) {
            throw std::bad_alloc();
        }
    }
    SparseArray(const SparseArray&) = delete;
    SparseArray& operator=(const SparseArray&) = delete;
    ~SparseArray() { munmap(items_, bytes_); }

    T& operator[](std::size_t index) const { return items_[index]; }
    std::size_t size() const { return bytes_ / sizeof(T); }
    T* data() const { return items_; }

private:
    std::size_t bytes_;
    T* items_;
};

}  // namespace hoplax
