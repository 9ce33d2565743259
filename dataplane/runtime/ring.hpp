#pragma once

#include <rte_ring.h>

#include <cstdlib>
#include <memory>
#include <new>
#include <span>

#include "dataplane/batch.hpp"

namespace hoplax {

/// DPDK's lock-free ring, from any number of threads to one, or with `pop_shared` to several.
template <class T>
class Ring {
public:
    /// `slots` is a power of two. The ring holds one item less.
    explicit Ring(unsigned slots) : ring_(nullptr, std::free) {
        // As rte_ring_get_memsize_elem, which C++ cannot link to in DPDK 24.11.
        const std::size_t bytes = RTE_CACHE_LINE_ROUNDUP(sizeof(rte_ring) + slots * sizeof(T));
        ring_.reset(static_cast<rte_ring*>(std::aligned_alloc(RTE_CACHE_LINE_SIZE, bytes)));
        if (!ring_ || rte_ring_init(ring_.get(), "ring", slots, RING_F_SC_DEQ) != 0) {
            throw std::bad_alloc();
        }
    }

    /// Returns how many of the items fitted.
    std::size_t push(std::span<const T> items) {
        return rte_ring_mp_enqueue_burst_elem(ring_.get(), items.data(), sizeof(T), items.size(),
                                              nullptr);
    }

    /// Returns whether there were any.
    bool pop(Batch<T>& items) {
        items.resize(rte_ring_sc_dequeue_burst_elem(ring_.get(), items.data(), sizeof(T),
                                                    burst_size, nullptr));
        return !items.empty();
    }

    /// For a ring that several threads take from, and none through `pop`.
    bool pop_shared(T& item) {
        return rte_ring_mc_dequeue_elem(ring_.get(), &item, sizeof(T)) == 0;
    }

    bool empty() const { return rte_ring_empty(ring_.get()) != 0; }
    std::size_t size() const { return rte_ring_count(ring_.get()); }

private:
    std::unique_ptr<rte_ring, void (*)(void*)> ring_;
};

}  // namespace hoplax
