#pragma once

#include "control/config/config.hpp"

/// A configuration's [[port]] tables.
namespace hoplax {

/// Those with a device, and then the VLANs, of which those with a rate are circuits too.
void read_ports(const Node& file, Config& config);

/// Once the ports and the circuits are read.
void check_streams_only(const Node& file, const Config& config);

/// Each fails at `name` if there is none.
InterfaceIndex index_of_interface(const Node& name, const Config& config);
InterfaceConfig& interface_named(const Node& name, Config& config);

/// Gives a port in the configuration `file` the "KEY=VALUE" `settings`.
void set_port_keys(Node& file, const std::string& port, const std::vector<std::string>& settings);

}  // namespace hoplax
