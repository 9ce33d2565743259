#pragma once

#include "tools/model/model.hpp"

namespace hoplax::model {

struct Target {
    std::string key;
    double value;
    /// What the value's unit says of the figure.
    std::optional<Figure::Kind> kind;
};

/// The values of a parameter at which the figure meets its target. The search starts from the
/// parameter's given value, if it has one, and scales all the items of a list alike. Where the
/// figure moves in steps, it stops on the good side of the target. Throws an InputError if no value
/// meets it.
std::vector<double> solve(const Model& model, const Inputs& inputs, const Parameter& parameter,
                          const Target& target);

}  // namespace hoplax::model
