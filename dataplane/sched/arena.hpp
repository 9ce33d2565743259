#pragma once

#include <cassert>
#include <cstdint>
#include <memory>
#include <utility>

#include "os/sparse_array.hpp"

namespace hoplax::sched {

/// A fixed number of objects to borrow. Each has a pointer `next`, which is the arena's while the
/// object is here. The one that came back last goes out first, since it is still in the cache.
template <class T>
class Arena {
public:
    explicit Arena(std::size_t capacity) : items_(capacity), capacity_(capacity) {}

    /// One as it was given back, or else a new one made of the `arguments`.
    template <class... Arguments>
    T& take(Arguments&... arguments) {
        if (free_ == nullptr) [[unlikely]] {
            assert(made_ < capacity_);
            return *std::construct_at(&items_[made_++], arguments...);
        }
        return *std::exchange(free_, free_->next);
    }

    void give_back(T& item) { item.next = std::exchange(free_, &item); }

private:
    T* free_ = nullptr;
    SparseArray<T> items_;
    std::size_t made_ = 0;
    [[maybe_unused]] std::size_t capacity_;
};

}  // namespace hoplax::sched
