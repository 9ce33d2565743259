#include "os/memory.hpp"

#include <fmt/format.h>

#include <fstream>
#include <limits>
#include <string>

namespace hoplax {

Hugepages Hugepages::on(std::optional<int> node, const std::filesystem::path& sys) {
    const auto folder = node ? sys / fmt::format("devices/system/node/node{}/hugepages", *node)
                             : sys / "kernel/mm/hugepages";
    Hugepages sum;
    std::error_code absent;
    for (const auto& size : std::filesystem::directory_iterator(folder, absent)) {
        const std::string name = size.path().filename();  // hugepages-2048kB
        const auto bytes_in = [&](const char* file) {
            std::size_t pages = 0;
            std::ifstream(size.path() / file) >> pages;
            return pages * std::stoull(name.substr(name.find('-') + 1)) * 1024;
        };
        sum.reserved_bytes += bytes_in("nr_hugepages");
        sum.free_bytes += bytes_in("free_hugepages");
    }
    return sum;
}

std::optional<std::string> lack_of_hugepages(const MemoryByNode& needed,
                                             const std::filesystem::path& sys) {
    MemoryByNode checked = needed;
    checked[std::nullopt] = in_all(needed);
    for (const auto& [node, bytes] : checked) {
        if (const std::size_t free = Hugepages::on(node, sys).free_bytes; free < bytes) {
            return fmt::format("{} MB are needed{}, and {} MB are free", (bytes >> 20) + 1,
                               node ? fmt::format(" on NUMA node {}", *node) : "", free >> 20);
        }
    }
    return std::nullopt;
}

std::size_t in_all(const MemoryByNode& memory) {
    std::size_t sum = 0;
    for (const auto& [node, bytes] : memory) {
        sum += bytes;
    }
    return sum;
}

std::size_t available_memory_bytes() {
    std::ifstream file("/proc/meminfo");
    for (std::string line; std::getline(file, line);) {
        if (line.starts_with("MemAvailable:")) {
            return std::stoull(line.substr(line.find(' '))) * 1024;
        }
    }
    return std::numeric_limits<std::size_t>::max();
}

}  // namespace hoplax
