#pragma once

#include <cstddef>
#include <filesystem>
#include <map>
#include <optional>
#include <string>

namespace hoplax {

/// Bytes by NUMA node. Those that may lie anywhere have none.
using MemoryByNode = std::map<std::optional<int>, std::size_t>;

struct Hugepages {
    /// Of all sizes, on one node or in all.
    static Hugepages on(std::optional<int> node, const std::filesystem::path& sys = "/sys");

    std::size_t reserved_bytes = 0;
    std::size_t free_bytes = 0;
};

/// Says how the free hugepages fall short, in all or on a node. None if they suffice.
std::optional<std::string> lack_of_hugepages(const MemoryByNode& needed,
                                             const std::filesystem::path& sys = "/sys");

std::size_t in_all(const MemoryByNode& memory);

/// What Linux can give without swapping.
std::size_t available_memory_bytes();

}  // namespace hoplax
