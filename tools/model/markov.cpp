#include "tools/model/markov.hpp"

#include <Eigen/LU>

#include <numeric>
#include <utility>

#include "os/error.hpp"

namespace hoplax::model {
namespace {

template <class Line>
Index leading_zeros(const Line& line) {
    Index count = 0;
    while (count < line.size() && line(count) == 0) {
        ++count;
    }
    return count;
}

/// Lets the states before `state` go directly to wherever they would have gone through it. Returns
/// how much leaves `state` for those states and the `exit`.
double fold_state(Matrix& moves, Index state, double exit) {
    const Index width = state - leading_zeros(moves.row(state).head(state));
    const Index height = state - leading_zeros(moves.col(state).head(state));
    const Eigen::RowVectorXd onward = moves.row(state).segment(state - width, width);
    const double leaving = exit + onward.sum();
    if (leaving != 0) {
        moves.block(state - height, state - width, height, width).noalias() +=
            moves.col(state).segment(state - height, height) * (onward / leaving).eval();
    }
    return leaving;
}

double sum_of_powers(const std::vector<int>& heights, int power) {
    return std::accumulate(heights.begin(), heights.end(), 0.0,
                           [&](double sum, int height) { return sum + std::pow(height, power); });
}

/// Folds whole columns away, from the last, and then unfolds them from the first.
std::vector<Vector> stationary_by_columns(const GridChain& chain) {
    const auto columns = static_cast<int>(chain.heights.size());
    // How long the chain is at each y of a column, by the y at which it entered, until it goes
    // left.
    std::vector<Matrix> stays(columns + 1);
    std::vector<Vector> right(columns);
    Vector left;
    Matrix moves;
    for (int x = columns - 1; x >= 0; --x) {
        const int height = chain.heights[x];
        const Vector back = std::exchange(left, Vector(height));
        right[x].resize(height);
        moves.setZero(height, height);
        for (int y = 0; y < height; ++y) {
            const GridChain::Rates rates = chain.rates(x, y);
            moves(y, std::min(y + 1, height - 1)) += rates.y_up;
            moves(y, std::max(y - 1, 0)) += rates.y_down;
            right[x](y) = rates.x_up;
            left(y) = rates.x_down;
        }
        right[x].conservativeResize(back.size());
        moves.topLeftCorner(back.size(), back.size()) +=
            right[x].asDiagonal() * stays[x + 1] * back.asDiagonal();
        moves.diagonal().setZero();
        if (x > 0) {
            Matrix outflow = -moves;
            outflow.diagonal() = moves.rowwise().sum() + left;
            stays[x] = dominant_inverse(outflow);
        }
    }
    std::vector<Vector> shares{stationary(moves)};
    Vector weights = Vector::Zero(columns);
    for (int x = 1; x < columns; ++x) {
        const Vector next =
            stays[x].transpose() * shares.back().head(chain.heights[x]).cwiseProduct(right[x - 1]);
        weights(x) = weights(x - 1) + std::log(next.sum());
        shares.emplace_back(next.sum() > 0 ? Vector(next / next.sum()) : next);
    }
    weights = from_logarithms(weights);
    for (int x = 0; x < columns; ++x) {
        shares[x] *= weights(x);
    }
    return shares;
}

GridChain mirror_image(const GridChain& chain) {
    GridChain mirrored{
        std::vector<int>(chain.heights.front()), [&chain](int y, int x) {
            const GridChain::Rates rates = chain.rates(x, y);
            return GridChain::Rates{rates.y_up, rates.y_down, rates.x_up, rates.x_down};
        }};
    for (const int height : chain.heights) {
        std::for_each_n(mirrored.heights.begin(), height, [](int& width) { ++width; });
    }
    return mirrored;
}

}  // namespace

Vector stationary(Matrix moves) {
    Vector leaving(moves.rows());
    // If a state cannot get to any before it, those have no weight in the long run.
    Index first = moves.rows() - 1;
    for (; first > 0; --first) {
        leaving(first) = fold_state(moves, first, 0);
        if (leaving(first) == 0) {
            break;
        }
    }
    Vector weights = Vector::Unit(moves.rows(), first);
    for (Index state = first + 1; state < moves.rows(); ++state) {
        const double inflow = weights.head(state).dot(moves.col(state).head(state));
        if (inflow > leaving(state)) {  // keeps the weights from overflowing
            weights.head(state) *= leaving(state) / inflow;
        }
        weights(state) = inflow > leaving(state) ? 1 : inflow / leaving(state);
    }
    return weights / weights.sum();
}

Vector total_reward(Matrix moves, Vector exits, Vector reward) {
    Vector leaving(moves.rows());
    for (Index state = moves.rows() - 1; state >= 0; --state) {
        leaving(state) = fold_state(moves, state, exits(state));
        const auto into = moves.col(state).head(state);
        exits.head(state) += into * (exits(state) / leaving(state));
        reward.head(state) += into * (reward(state) / leaving(state));
    }
    for (Index state = 0; state < moves.rows(); ++state) {
        reward(state) /= leaving(state);
        const Index later = moves.rows() - state - 1;
        reward.tail(later) += moves.col(state).tail(later) * reward(state);
    }
    return reward;
}

Vector from_logarithms(const Vector& logarithms) {
    const Vector weights = logarithms.unaryExpr(
        [greatest = logarithms.maxCoeff()](double value) { return std::exp(value - greatest); });
    return weights / weights.sum();
}

Matrix dominant_inverse(const Matrix& matrix) {
    // The transpose needs no pivoting, so the signs of its factors are sure.
    const Matrix inverse = Eigen::PartialPivLU<Matrix>(matrix.transpose()).inverse();
    return inverse.transpose();
}

std::vector<Vector> stationary(const GridChain& chain) {
    const GridChain mirrored = mirror_image(chain);
    const bool mirrors = sum_of_powers(mirrored.heights, 3) < sum_of_powers(chain.heights, 3);
    const std::vector<int>& heights = (mirrors ? mirrored : chain).heights;
    if (sum_of_powers(heights, 2) > 1e8 || sum_of_powers(heights, 3) > 2e10) {
        throw InputError("a chain of {} by {} states is beyond the limit of 800 MB and 2e10 steps",
                         chain.heights.size(), chain.heights.front());
    }
    if (!mirrors) {
        return stationary_by_columns(chain);
    }
    const std::vector<Vector> rows = stationary_by_columns(mirrored);
    std::vector<Vector> columns;
    for (const int height : chain.heights) {
        const auto x = static_cast<Index>(columns.size());
        columns.emplace_back(Vector::NullaryExpr(height, [&](Index y) { return rows[y](x); }));
    }
    return columns;
}

}  // namespace hoplax::model
