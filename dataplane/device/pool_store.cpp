#include "dataplane/device/pool_store.hpp"

#include <rte_malloc.h>
#include <rte_mempool.h>
#include <rte_ring.h>
#include <rte_stack.h>

#include <algorithm>
#include <bit>

namespace hoplax::pool_store {
namespace {

struct Store {
    rte_ring* ring;
    rte_stack* stack;
};

thread_local bool uses_ring = false;

Store& store_of(const rte_mempool* pool) {
    return *static_cast<Store*>(pool->pool_data);
}

void close_store(rte_mempool* pool) {
    if (pool->pool_data != nullptr) {
        rte_ring_free(store_of(pool).ring);
        rte_stack_free(store_of(pool).stack);
        rte_free(pool->pool_data);
    }
}

int open_store(rte_mempool* pool) {
    // The pool's size includes the spare buffers, and they are never fewer than this.
    const auto slots = static_cast<unsigned>(std::bit_floor(spare_for(pool->size / 2)));
    pool->pool_data = rte_zmalloc_socket(nullptr, sizeof(Store), 0, pool->socket_id);
    if (pool->pool_data == nullptr) {
        return -ENOMEM;
    }
    store_of(pool) = {rte_ring_create(pool->name, slots, pool->socket_id, 0),
                      rte_stack_create(pool->name, pool->size, pool->socket_id, RTE_STACK_F_LF)};
    return store_of(pool).ring != nullptr && store_of(pool).stack != nullptr ? 0 : -ENOMEM;
}

int put_buffers(rte_mempool* pool, void* const* buffers, unsigned count) {
    const auto [ring, stack] = store_of(pool);
    const bool is_done =
        (uses_ring && rte_ring_mp_enqueue_bulk(ring, buffers, count, nullptr) != 0) ||
        rte_stack_push(stack, buffers, count) == count;
    return is_done ? 0 : -ENOBUFS;
}

int take_buffers(rte_mempool* pool, void** buffers, unsigned count) {
    const auto [ring, stack] = store_of(pool);
    const bool is_done =
        (uses_ring && rte_ring_mc_dequeue_bulk(ring, buffers, count, nullptr) != 0) ||
        rte_stack_pop(stack, buffers, count) == count;
    return is_done ? 0 : -ENOBUFS;
}

unsigned count_buffers(const rte_mempool* pool) {
    return rte_ring_count(store_of(pool).ring) + rte_stack_count(store_of(pool).stack);
}

}  // namespace

const char* name() {
    static const rte_mempool_ops operations{"ring_over_stack", open_store,   close_store,
                                            put_buffers,       take_buffers, count_buffers};
    [[maybe_unused]] static const int index = rte_mempool_register_ops(&operations);
    return operations.name;
}

std::size_t spare_for(std::size_t count) {
    return std::max<std::size_t>(count / 8, 2048);
}

void use_ring() {
    uses_ring = true;
}

}  // namespace hoplax::pool_store
