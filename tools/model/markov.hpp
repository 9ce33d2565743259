#pragma once

#include <Eigen/Core>

#include <functional>
#include <vector>

/// Markov chains, solved by folding their states away one by one (Grassmann, Taksar and Heyman,
/// 1985). That never subtracts, so a loss of 1e-20 has as many good digits as one of 0.1.
namespace hoplax::model {

using Matrix = Eigen::MatrixXd;
using Vector = Eigen::VectorXd;
using Eigen::Index;

inline std::vector<double> items_of(const Vector& vector) {
    return {vector.data(), vector.data() + vector.size()};
}

/// The long-run probabilities of a chain with these probabilities, or rates, of going from a row's
/// state to a column's. The diagonal is not read. A narrow band makes it quicker.
Vector stationary(Matrix moves);

/// The x with x = reward + moves * x, where each row of `moves` falls short of 1 by its `exits`.
Vector total_reward(Matrix moves, Vector exits, Vector reward);

/// The probabilities that are proportional to exp(`logarithms`).
Vector from_logarithms(const Vector& logarithms);

/// The inverse of a matrix whose diagonal outweighs the rest of each row.
Matrix dominant_inverse(const Matrix& matrix);

/// A chain on the points (x, y) of a staircase, that moves one step at a time.
struct GridChain {
    struct Rates {
        double x_up;
        double x_down;
        double y_up;
        double y_down;
    };

    /// For each x, how many values y has. It never rises.
    std::vector<int> heights;
    std::function<Rates(int x, int y)> rates;
};

/// The long-run probabilities, by x and then y. Throws an InputError if that would take more than
/// about 800 MB or a quarter of a minute.
std::vector<Vector> stationary(const GridChain& chain);

}  // namespace hoplax::model
