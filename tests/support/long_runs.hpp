#pragma once

#include "dataplane/sched/settings.hpp"
#include "dataplane/sched/ticks.hpp"

/// Loops of billions of steps, which need the optimiser that the tests themselves go without.
namespace hoplax::test {

/// The seconds that a shaper takes over `packets`, from tick `start`.
double shaped_seconds(const sched::Settings& settings, sched::Ticks start, std::uint64_t packets,
                      std::uint32_t length);

}  // namespace hoplax::test
