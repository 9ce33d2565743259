#pragma once

#include <optional>
#include <string>

/// The settings under /proc/sys/net, such as "ipv4/conf/eth0/forwarding".
namespace hoplax::kernel {

/// None if there is no such setting.
std::optional<int> read_sysctl(const std::string& name);

/// Returns false, with `errno` set, if Linux refuses.
bool write_sysctl(const std::string& name, int value);

/// Like `write_sysctl`, but throws.
void require_sysctl(const std::string& name, int value);

}  // namespace hoplax::kernel
