#include "dataplane/device/memif_burst.hpp"

#include <dlfcn.h>
#include <rte_interrupts.h>
#include <rte_lcore.h>

#include <array>
#include <thread>

namespace hoplax {
namespace {

struct alignas(64) BurstsUnderWay {
    std::atomic<unsigned> count{0};
};

/// By thread, so that workers share no cache line.
std::array<BurstsUnderWay, 64> memif_bursts;

}  // namespace

MemifBurst::MemifBurst() : under_way_(memif_bursts[rte_lcore_id() % memif_bursts.size()].count) {
    ++under_way_;
}

}  // namespace hoplax

/// The driver calls this after it has marked a port as disconnected, so that no new burst touches
/// the rings, and before it unmaps them. The dynamic linker gives it ours in place of DPDK's.
extern "C" [[gnu::weak]] int rte_intr_callback_unregister(const rte_intr_handle* intr_handle,
                                                          rte_intr_callback_fn cb, void* cb_arg) {
    for (const auto& bursts : hoplax::memif_bursts) {
        while (bursts.count != 0) {
            std::this_thread::yield();
        }
    }
    static const auto dpdks_own = reinterpret_cast<decltype(&rte_intr_callback_unregister)>(
        dlsym(RTLD_NEXT, "rte_intr_callback_unregister"));
    return dpdks_own(intr_handle, cb, cb_arg);
}
