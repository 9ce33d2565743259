#pragma once

#include <string>
#include <vector>

#include "control/late_watch.hpp"
#include "control/mirror/multicast_mirror.hpp"
#include "control/mirror/route_mirror.hpp"
#include "control/ports/port_set.hpp"

/// What is amiss with a running router for as long as it lasts, each with its remedy.
namespace hoplax::health {

using Warnings = std::vector<std::string>;

/// `bypassed` are the rules of Linux that forwarded packets go round.
void check_tables(Warnings& found, const ForwardingTables& tables, const RouteMirror& mirror,
                  const MulticastMirror& multicast, const std::vector<std::string>& bypassed);

void check_clock(Warnings& found, const ClockError& error, bool is_synchronised,
                 bool discard_needs_sync);

void check_ports(Warnings& found, const PortSet& ports, Dataplane& dataplane);

void check_circuit_buffers(Warnings& found, const Config& config, Dataplane& dataplane);

/// Gives a reading to each port's watch, and makes those that are missing.
void check_lateness(Warnings& found, const PortSet& ports, Dataplane& dataplane,
                    std::vector<LateWatch>& watches);

}  // namespace hoplax::health
