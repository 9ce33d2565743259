#pragma once

#include <boost/math/tools/toms748_solve.hpp>

#include <functional>

#include "os/error.hpp"

namespace hoplax::model {

/// Where `function` is 0, to twelve digits. Its signs at the two ends must differ.
inline double root_between(const std::function<double(double)>& function, double low, double high) {
    constexpr std::uintmax_t most_steps = 300;
    std::uintmax_t steps = most_steps;
    const auto [below, above] = boost::math::tools::toms748_solve(
        function, low, high,
        [&](double a, double b) { return b - a <= 1e-12 * std::abs(a) + 1e-18 * (high - low); },
        steps);
    if (steps >= most_steps) {
        throw Failure("the search for a root between {:g} and {:g} did not converge", low, high);
    }
    return (below + above) / 2;
}

}  // namespace hoplax::model
