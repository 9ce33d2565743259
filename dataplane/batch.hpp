#pragma once

#include <algorithm>
#include <array>
#include <cassert>
#include <cstddef>
#include <span>

namespace hoplax {

/// The most packets that any step handles at once.
inline constexpr std::size_t burst_size = 64;

/// Up to a burst of things, in place. Unused slots are left uninitialised, so a batch of plain
/// data costs nothing to make.
template <class T>
class Batch {
public:
    void push_back(const T& item) {
        assert(!full());
        items_[size_++] = item;
    }

    void append(std::span<const T> items) {
        assert(size_ + items.size() <= burst_size);
        std::copy_n(items.data(), items.size(), end());
        size_ += items.size();
    }

    /// Says how many slots hold items, after they were written through `data()`.
    void resize(std::size_t size) { size_ = size; }
    void clear() { size_ = 0; }

    std::size_t size() const { return size_; }
    bool empty() const { return size_ == 0; }
    bool full() const { return size_ == burst_size; }

    T& operator[](std::size_t index) { return items_[index]; }
    const T& operator[](std::size_t index) const { return items_[index]; }
    T* data() { return items_.data(); }
    T* begin() { return items_.data(); }
    T* end() { return items_.data() + size_; }
    const T* begin() const { return items_.data(); }
    const T* end() const { return items_.data() + size_; }

private:
    std::size_t size_ = 0;
    std::array<T, burst_size> items_;
};

}  // namespace hoplax
