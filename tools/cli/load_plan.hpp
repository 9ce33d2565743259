#pragma once

#include "tools/cli/load_options.hpp"
#include "tools/load/rig.hpp"

namespace hoplax::cli {

/// What a command line of `load` comes to. Making it changes nothing on the machine, and throws
/// InputError for whatever is wrong with it.
struct LoadPlan {
    explicit LoadPlan(LoadOptions& options);

    /// Whether the log is to have this flow.
    static bool is_logged(const LoadOptions& options, std::string_view flow);

    loadgen::Rig::Plan rig;
    /// It has no flows if nothing is sent from here.
    loadgen::Mix mix;
    std::optional<Scenario> scenario;
    /// The scenario's, the trace's or the model's.
    std::string title;
};

}  // namespace hoplax::cli
