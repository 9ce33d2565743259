#pragma once

#include <stop_token>

#include "tools/lab/network.hpp"
#include "tools/report/summary.hpp"

namespace hoplax {

/// Work in the network, on a thread of its own, from when the traffic starts until it has drained.
using LabGuest = std::function<void(const LabNetwork&, const std::stop_token&)>;

/// Builds the scenario's network, runs its traffic through it in real time, and takes it down.
/// The arrivals also go to the file `log`, unless that is empty.
RunSummary run_in_lab(const std::string& name, const Scenario& scenario, const std::string& log,
                      const LabGuest& guest = {});

}  // namespace hoplax
