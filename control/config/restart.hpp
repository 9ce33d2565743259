#pragma once

#include "control/config/config.hpp"

namespace hoplax {

/// The keys in which `next` differs from the configuration that the daemon was `started` with,
/// and that only a restart can change. Its ports' buffers were made for the `planned_limits`.
std::vector<std::string> keys_needing_restart(const Config& started, const Config& next,
                                              const std::vector<std::uint32_t>& planned_limits);

}  // namespace hoplax
