#pragma once

#include <functional>

#include "tools/scenario/scenario.hpp"

namespace hoplax {

/// A load and deadlines at which `fifo` misses about 1%, so that policies have something to differ
/// in.
struct Fit {
    /// `at_load` reads the scenario under `fifo`. It tries `first_load`, and then others. Throws
    /// InputError, with the reason, if none will do.
    static Fit find(const std::function<Scenario(double load)>& at_load, double first_load);

    /// Scales the deadlines of a scenario that has the `load`.
    void apply(Scenario& scenario) const;

    std::string text() const;

    double load = 0;
    /// The shortest. The others keep their ratio to it.
    Duration deadline{};
    double missed = 0;
};

}  // namespace hoplax
