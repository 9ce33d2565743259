#pragma once

#include <string>

namespace hoplax {

/// What sets a run apart from the others of its command. What is not known or not varied is empty,
/// as all is for a log.
struct RunSetup {
    std::string policy;
    std::string timing;
    std::string swept_key;
    std::string swept_value;
    /// The run's name without that value: what is followed along the sweep.
    std::string series;
    /// It is the simulator's, and stands beside a measurement.
    bool is_prediction = false;

    RunSetup predicted() const {
        RunSetup setup = *this;
        setup.series = series.empty() ? "" : "sim " + series;
        setup.is_prediction = true;
        return setup;
    }
};

}  // namespace hoplax
