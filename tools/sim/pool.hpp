#pragma once

#include <deque>
#include <vector>

namespace hoplax {

/// Objects that stay in place, and are used again once they are given back.
template <class T>
class Pool {
public:
    /// Still holds what its last user left in it.
    T& take() {
        if (free_.empty()) {
            return all_.emplace_back();
        }
        T* object = free_.back();
        free_.pop_back();
        return *object;
    }

    void give_back(T& object) { free_.push_back(&object); }

private:
    std::deque<T> all_;
    std::vector<T*> free_;
};

}  // namespace hoplax
