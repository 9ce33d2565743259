#include "os/memory.hpp"

#include <filesystem>
#include <fstream>
#include <limits>
#include <string>

namespace hoplax {

std::size_t free_hugepage_bytes() {
    std::size_t bytes = 0;
    std::error_code absent;
    for (const auto& size :
         std::filesystem::directory_iterator("/sys/kernel/mm/hugepages", absent)) {
        const std::string name = size.path().filename();  // hugepages-2048kB
        std::size_t pages = 0;
        std::ifstream(size.path() / "free_hugepages") >> pages;
        bytes += pages * std::stoull(name.substr(name.find('-') + 1)) * 1024;
    }
    return bytes;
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
