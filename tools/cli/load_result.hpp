#pragma once

#include "tools/cli/output.hpp"
#include "tools/load/capacity.hpp"

namespace hoplax::cli {

/// All that a command line of `load` has found.
struct LoadResult {
    void print(const RunOutput& output, const std::string& title) const;

    /// Of a search, the trial at the load that it found.
    std::vector<loadgen::Trial> trials;
    std::vector<loadgen::Capacity> capacities;
};

}  // namespace hoplax::cli
