#pragma once

#include <optional>
#include <string>

#include "dataplane/sched/settings.hpp"

/// What `ethtool` shows and sets, for an interface in the calling thread's network namespace.
namespace hoplax::kernel {

enum class Offload { tx_checksum, tso, gso, gro, lro };

bool offload_is_on(const std::string& interface, Offload offload);

/// Returns whether Linux took the change.
bool set_offload(const std::string& interface, Offload offload, bool on);

std::optional<Rate> link_speed(const std::string& interface);

/// How many receive queues are in use.
unsigned receive_channels(const std::string& interface);

}  // namespace hoplax::kernel
