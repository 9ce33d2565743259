#pragma once

#include <cstddef>
#include <string>
#include <vector>

namespace hoplax {

/// DPDK's environment, which a process can set up once. It leaves no file behind.
class Eal {
public:
    /// Takes `memory` bytes from hugepages if that many are free, and from plain pages otherwise.
    Eal(std::size_t memory, const std::vector<std::string>& pci_devices);
    Eal(const Eal&) = delete;
    Eal& operator=(const Eal&) = delete;
    ~Eal();

    /// Throws InputError, with the numbers, if the machine cannot give `memory` bytes.
    static void check_memory(std::size_t memory);

    static bool has_hugepages();
};

}  // namespace hoplax
