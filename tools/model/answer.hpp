#pragma once

#include <functional>
#include <string>
#include <vector>

#include "tools/page/plot.hpp"

namespace hoplax::model {

/// Below this a probability is taken for 0, since ratios of such would be noise.
inline constexpr double negligible = 1e-250;

struct Figure {
    /// A `gain` is a number of which more is better.
    enum class Kind { probability, time, rate, number, count, gain };

    std::string key;
    Kind kind;
    double value;
};

struct Distribution {
    std::string key;
    /// Whether a point is P(time > x). Otherwise it is P(count = x).
    bool is_tail;
    std::vector<Point> points;
};

/// A line of a port's configuration. Its `times` are in service times, and take the place of "{}"
/// in the `value`.
struct PortKey {
    std::string key;
    std::string value;
    std::vector<double> times;
};

/// What a model gives. The first figure is its headline.
struct Answer {
    void probability(std::string key, double value);
    void time(std::string key, double value);
    void number(std::string key, double value);
    void count(std::string key, double value);
    void gain(std::string key, double value);

    /// The probabilities of `first`, `first` + 1 and so on.
    void counts(std::string key, const std::vector<double>& probabilities, int first = 0);

    /// Adds NAME_p50 to NAME_p99.9 and NAME_tail, for a time with this P(time > x) and `mean`.
    void percentiles(const std::string& name, const std::function<double(double)>& tail,
                     double mean);

    /// Adds the chance that a loss is followed by another, and the runs that go with it.
    void loss_runs(double loss, double conditional);

    const Figure* find(std::string_view key) const;

    std::vector<Figure> figures;
    std::vector<Distribution> distributions;
    std::vector<PortKey> port_keys;
    std::vector<std::string> notes;
};

}  // namespace hoplax::model
