#pragma once

#include "tools/cli/experiment.hpp"
#include "tools/report/search.hpp"

namespace hoplax::cli {

/// `hoplax sim --search`
class SimSearch {
public:
    void add_options(Command& command);

    bool is_wanted() const { return on_time_ || by_ || wants_best_dscp_; }

    void run(Experiment& experiment) const;

private:
    std::optional<double> on_time_;
    std::optional<Target::By> by_;
    bool wants_best_dscp_ = false;
};

}  // namespace hoplax::cli
