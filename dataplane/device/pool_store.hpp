#pragma once

#include <cstddef>

/// Where a pool keeps the free buffers that are in no thread's cache.
///
/// In DPDK's ring, a thread that is preempted halfway holds up all others. So only threads with a
/// core of their own use one, of a limited size. All other buffers lie on a lock-free stack, which
/// is slower, and is all that the twins' thread and the control thread touch.
namespace hoplax::pool_store {

/// For `rte_mempool_set_ops_byname`.
const char* name();

/// A pool needs so many more than `count` buffers, since not every thread can get them.
std::size_t spare_for(std::size_t count);

/// The calling thread uses the ring from now on.
void use_ring();

}  // namespace hoplax::pool_store
