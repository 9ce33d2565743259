#include "dataplane/tables/rcu.hpp"

#include <rte_rcu_qsbr.h>

#include <cstdlib>
#include <new>
#include <thread>

namespace hoplax {

Rcu::Rcu(std::size_t readers) : state_(nullptr, std::free) {
    const auto count = static_cast<std::uint32_t>(readers);
    const std::size_t size = RTE_CACHE_LINE_ROUNDUP(rte_rcu_qsbr_get_memsize(count));
    state_.reset(static_cast<rte_rcu_qsbr*>(std::aligned_alloc(RTE_CACHE_LINE_SIZE, size)));
    if (!state_ || rte_rcu_qsbr_init(state_.get(), count) != 0) {
        throw std::bad_alloc();
    }
    for (unsigned reader = 0; reader < count; ++reader) {
        rte_rcu_qsbr_thread_register(state_.get(), reader);
    }
}

void Rcu::online(unsigned reader) {
    rte_rcu_qsbr_thread_online(state_.get(), reader);
}

void Rcu::offline(unsigned reader) {
    rte_rcu_qsbr_thread_offline(state_.get(), reader);
}

void Rcu::quiescent(unsigned reader) {
    rte_rcu_qsbr_quiescent(state_.get(), reader);
}

void Rcu::synchronize() {
    const std::uint64_t token = rte_rcu_qsbr_start(state_.get());
    // DPDK's own wait spins, and the reader may need this very core to get on.
    while (rte_rcu_qsbr_check(state_.get(), token, false) == 0) {
        std::this_thread::yield();
    }
}

}  // namespace hoplax
