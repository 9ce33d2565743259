#pragma once

#include "tools/scenario/scenario.hpp"

/// A flow's keys `calls`, `reserve` and `least_rate`.
namespace hoplax {

/// The flow has its paths and its count.
std::optional<Scenario::Calls> read_calls(const Node& table, const Scenario::Flow& flow);

/// It has its traffic and its marking too.
std::optional<streams::Spec> read_stream(const Node& table, const Scenario::Flow& flow);

}  // namespace hoplax
