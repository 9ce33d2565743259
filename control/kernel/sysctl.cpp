#include "control/kernel/sysctl.hpp"

#include <fcntl.h>

#include <fstream>

#include "os/descriptor.hpp"
#include "os/error.hpp"

namespace hoplax::kernel {

std::optional<int> read_sysctl(const std::string& name) {
    int value = 0;
    return std::ifstream("/proc/sys/net/" + name) >> value ? std::optional(value) : std::nullopt;
}

bool write_sysctl(const std::string& name, int value) {
    const Descriptor file(open(("/proc/sys/net/" + name).c_str(), O_WRONLY | O_CLOEXEC));
    const std::string text = std::to_string(value);
    return file && write(file.get(), text.data(), text.size()) > 0;
}

void require_sysctl(const std::string& name, int value) {
    if (read_sysctl(name) != value) {
        check(write_sysctl(name, value) ? 0 : -1, "set /proc/sys/net/{} to {}", name, value);
    }
}

}  // namespace hoplax::kernel
