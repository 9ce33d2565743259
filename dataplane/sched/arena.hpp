#pragma once

#include <cassert>
#include <deque>
#include <memory>
#include <utility>

#include "os/sparse_array.hpp"

namespace hoplax::sched {

/// Objects to borrow. Each has a pointer `next`, which is the arena's while the
/// object is here. The one that came back last goes out first, since it is still in the cache.
template <class T>
class Arena {
public:
    explicit Arena(std::size_t capacity) { reserve(capacity); }

    /// So many can be out at once. Nothing else allocates.
    void reserve(std::size_t capacity) {
        if (capacity > capacity_) {
            capacity_ += blocks_.emplace_back(std::max(capacity - capacity_, capacity_)).size();
        }
    }

    /// One as it was given back, or else a new one made of the `arguments`.
    template <class... Arguments>
    T& take(Arguments&... arguments) {
        if (free_ == nullptr) [[unlikely]] {
            if (made_ == blocks_[block_].size()) {
                ++block_;
                made_ = 0;
            }
            assert(block_ < blocks_.size());
            return *std::construct_at(&blocks_[block_][made_++], arguments...);
        }
        return *std::exchange(free_, free_->next);
    }

    void give_back(T& item) { item.next = std::exchange(free_, &item); }

private:
    T* free_ = nullptr;
    std::deque<SparseArray<T>> blocks_;
    std::size_t capacity_ = 0;
    /// Where the next new one goes.
    std::size_t block_ = 0;
    std::size_t made_ = 0;
};

}  // namespace hoplax::sched
