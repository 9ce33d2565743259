#include "dataplane/device/eal.hpp"

#include <rte_eal.h>
#include <rte_errno.h>
#include <rte_log.h>

#include "os/cores.hpp"
#include "os/error.hpp"
#include "os/log.hpp"

namespace hoplax {
namespace {

std::vector<std::string> memory_arguments(const MemoryByNode& memory, std::size_t spare,
                                          bool has_pci) {
    const auto lack = lack_of_hugepages(memory);
    if (!lack) {
        return {"--in-memory"};
    }
    if (has_pci || Hugepages::on({}).free_bytes != 0) {
        log::warning("running without hugepages: {}", *lack);
    }
    return {"--no-huge", "--no-shconf", "-m", std::to_string(((in_all(memory) + spare) >> 20) + 1)};
}

}  // namespace

Eal::Eal(const MemoryByNode& memory, const std::vector<std::string>& pci_devices,
         std::size_t spare) {
    const std::vector<unsigned> cores = allowed_cores();
    std::vector<std::string> words{"hoplaxd", "--no-telemetry", "--log-level=error",
                                   fmt::format("--lcores=0@{}", cores.front())};
    for (std::string& word : memory_arguments(memory, spare, !pci_devices.empty())) {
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

void Eal::check_memory(const MemoryByNode& memory) {
    if (const auto lack = lack_of_hugepages(memory);
        lack && in_all(memory) > available_memory_bytes()) {
        throw InputError(
            "the queues and the route table fit neither in hugepages ({}) nor in the {} MB of "
            "plain memory that are free; lower `limit`, `circuit_buffers` or `max_routes`",
            *lack, available_memory_bytes() >> 20);
    }
}

bool Eal::has_hugepages() {
    return rte_eal_has_hugepages() != 0;
}

}  // namespace hoplax
