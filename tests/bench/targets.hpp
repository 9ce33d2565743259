#pragma once

#include "tests/bench/trial.hpp"

namespace hoplax::bench {

/// A load whose speed the project holds itself to. It is both timed and counted in instructions.
struct Target {
    /// One word, for the command line and the budgets' file.
    std::string name;
    std::string title;
    Trial trial;
};

std::vector<Target> all_targets();

}  // namespace hoplax::bench
