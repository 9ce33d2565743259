#include "dataplane/device/eal.hpp"

#include <rte_eal.h>
#include <rte_errno.h>
#include <rte_log.h>

#include "os/cores.hpp"
#include "os/error.hpp"
#include "os/log.hpp"
#include "os/memory.hpp"

namespace hoplax {
namespace {

std::vector<std::string> memory_arguments(std::size_t memory, bool has_pci) {
    const std::size_t megabytes = (memory >> 20) + 1;
    const std::size_t huge = free_hugepage_bytes();
    if (huge >= memory) {
        return {"--in-memory"};
    }

    if (has_pci || huge != 0) {
        log::warning("running without hugepages: {} MB are needed, and {} MB are free", megabytes,
                     huge >> 20);
    }
    return {"--no-huge", "--no-shconf", "-m", std::to_string(megabytes)};
}

}  // namespace

Eal::Eal(std::size_t memory, const std::vector<std::string>& pci_devices) {
    const std::vector<unsigned> cores = allowed_cores();
    std::vector<std::string> words{"hoplaxd", "--no-telemetry", "--log-level=error",
                                   fmt::format("--lcores=0@{}", cores.front())};
    for (std::string& word : memory_arguments(memory, !pci_devices.empty())) {
        words.push_back(std::move(word));
    }
    for (const std::string& device : pci_devices) {
        words.insert(words.end(), {"-a", device});
    }
    if (pci_devices.empty()) {
        words.emplace_back("--no-pci");
    }
    std::vector<char*> arguments;
    arguments.reserve(words.size());
    for (std::string& word : words) {
        arguments.push_back(word.data());
    }
    rte_openlog_stream(stderr);
    if (rte_eal_init(static_cast<int>(arguments.size()), arguments.data()) < 0) {
        throw Failure("cannot start DPDK: {}", rte_strerror(rte_errno));
    }
    run_on(cores);  // EAL pinned this thread
}

Eal::~Eal() {
    rte_eal_cleanup();
}

void Eal::check_memory(std::size_t memory) {
    if (memory > free_hugepage_bytes() && memory > available_memory_bytes()) {
        throw InputError(
            "the queues and the route table need {} MB, but {} MB of hugepages and {} MB of plain "
            "memory are free; lower `limit` or `max_routes`",
            memory >> 20, free_hugepage_bytes() >> 20, available_memory_bytes() >> 20);
    }
}

bool Eal::has_hugepages() {
    return rte_eal_has_hugepages() != 0;
}

}  // namespace hoplax
