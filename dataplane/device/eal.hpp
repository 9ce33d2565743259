#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "os/memory.hpp"

namespace hoplax {

/// DPDK's environment, which a process can set up once. It leaves no file behind.
class Eal {
public:
    /// Takes `memory` from hugepages if enough are free on each node, and from plain pages
    /// otherwise. Those cannot grow, so they get `spare` bytes more, which cost nothing unused.
    Eal(const MemoryByNode& memory, const std::vector<std::string>& pci_devices,
        std::size_t spare = 0);
    Eal(const Eal&) = delete;
    Eal& operator=(const Eal&) = delete;
    ~Eal();

    /// Throws InputError, with the numbers, if the machine cannot give `memory`.
    static void check_memory(const MemoryByNode& memory);

    static bool has_hugepages();
};

}  // namespace hoplax
