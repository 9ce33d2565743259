#pragma once

#include <bit>

#include "dataplane/sched/arena.hpp"
#include "os/prefetch.hpp"

namespace hoplax::sched {

/// A queue's number in its upper half, and below that what the queue tells apart.
using EntryKey = std::uint64_t;

/// An arena whose borrowed objects can be found again. Each has its `key`, and a pointer `chain`.
template <class T>
class KeyedArena {
public:
    explicit KeyedArena(std::size_t capacity)
        : shift_(64 - static_cast<int>(std::bit_width(capacity / 16 + 1024))),
          chains_(std::size_t{1} << (64 - shift_)),
          items_(capacity) {}

    /// Null if there is none.
    T* find(EntryKey key) const {
        T* item = chain_for(key);
        while (item != nullptr && item->key != key) {
            item = item->chain;
        }
        return item;
    }

    void prefetch_place(EntryKey key) const { prefetch(&chain_for(key)); }

    /// The first that `find` would look at.
    void prefetch_first(EntryKey key) const { prefetch(chain_for(key), 2); }

    /// A new one, with its default values.
    T& add(EntryKey key) {
        T& item = items_.take() = {.key = key, .chain = chain_for(key)};
        chain_for(key) = &item;
        return item;
    }

    void remove(T& item) {
        T** link = &chain_for(item.key);
        while (*link != &item) {
            link = &(*link)->chain;
        }
        *link = item.chain;
        items_.give_back(item);
    }

private:
    T*& chain_for(EntryKey key) const { return chains_[key * 0x9e37'79b9'7f4a'7c15 >> shift_]; }

    int shift_;
    SparseArray<T*> chains_;
    Arena<T> items_;
};

}  // namespace hoplax::sched
