#pragma once

#include <chrono>
#include <optional>
#include <string_view>

/// systemd's notification protocol (sd_notify(3)). Without systemd, it does nothing.
namespace hoplax::service_manager {

void notify(std::string_view state);

/// How long systemd waits for "WATCHDOG=1" before it restarts the daemon.
std::optional<std::chrono::microseconds> watchdog_timeout();

}  // namespace hoplax::service_manager
