#pragma once

#include "control/config/config.hpp"
#include "dataplane/runtime/dataplane.hpp"

/// What hoplaxd would have from its configuration and from Linux, which hoplax-loop does without.
namespace hoplax::bench {

/// Switches the ports on and gives them their policies. The second host of each of their networks
/// is a known neighbour.
void configure(Dataplane& plane, const Config& config);

/// The first so many of a Workload's, by 16 gateways behind port 1.
void add_routes(ForwardingTables& tables, ByFamily<std::uint32_t> counts);

/// For a Workload's packets from each source port below `count`.
void admit_streams(ForwardingTables& tables, std::uint16_t count, bool is_first);

}  // namespace hoplax::bench
