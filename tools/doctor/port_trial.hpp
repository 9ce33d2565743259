#pragma once

#include <nlohmann/json_fwd.hpp>

#include "tools/doctor/doctor.hpp"

namespace hoplax {

/// Tries a port: its link, its queues, and its ring and counters under a few seconds of load.
///
/// It uses the hoplaxd at `socket` if one runs, and otherwise one of its own, with only that port
/// of `config`. The load is best effort, and addressed to the port's own MAC, so that no switch
/// passes it on and no host takes it. The findings name no address.
std::vector<Finding> try_port(const Config& config, const std::string& name,
                              const std::string& socket);

/// For a row of `show ports` whose transmit ring is not measured.
std::optional<std::string> caution_on_ring(const nlohmann::ordered_json& port);

}  // namespace hoplax
