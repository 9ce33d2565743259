#pragma once

#include "tools/testbed/remote.hpp"

/// What a testbed's hosts run to send a scenario's flows, from `start` on.
namespace hoplax {

using ScriptsByNode = std::map<std::size_t, RemoteScript>;

/// For the hosts that use `hoplax send`. Each flow goes as a trace, so that it is the very traffic
/// that the simulator has.
ScriptsByNode send_scripts(const Scenario& scenario, const TestbedPlan& plan, WallTime start);

/// For those that use `hoplax load`. Each gets the scenario itself, since its traffic may be far
/// too much for traces.
ScriptsByNode load_scripts(const Scenario& scenario, const TestbedPlan& plan, WallTime start);

}  // namespace hoplax
