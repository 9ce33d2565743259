#pragma once

#include <cmath>
#include <cstddef>
#include <numbers>
#include <numeric>
#include <optional>
#include <span>

namespace hoplax {

/// The t within which 95% of Student's distribution lies. Boost.Math has it, and would take longer
/// to compile than all the rest of a report.
inline double students_t_95(std::size_t degrees_of_freedom) {
    // For t = sqrt(degrees) * tan(angle), the share within t is a finite sum.
    const auto share_within = [&](double angle) {
        const bool is_odd = degrees_of_freedom % 2 != 0;
        const double cosine = std::cos(angle);
        double term = is_odd ? cosine : 1;
        double sum = 0;
        for (std::size_t k = is_odd ? 3 : 2; k <= degrees_of_freedom; k += 2) {
            sum += term;
            term *= cosine * cosine * static_cast<double>(k - 1) / static_cast<double>(k);
        }
        return is_odd ? (angle + std::sin(angle) * sum) * 2 / std::numbers::pi
                      : std::sin(angle) * sum;
    };
    double low = 0;
    double high = std::numbers::pi / 2;
    for (int halvings = 0; halvings < 60; ++halvings) {
        const double middle = (low + high) / 2;
        (share_within(middle) < 0.95 ? low : high) = middle;
    }
    return std::sqrt(static_cast<double>(degrees_of_freedom)) * std::tan(low);
}

inline double mean_of(std::span<const double> values) {
    return std::reduce(values.begin(), values.end()) / static_cast<double>(values.size());
}

/// Of the 95% interval for the mean of independent values.
inline std::optional<double> half_width(std::span<const double> values) {
    if (values.size() < 2) {
        return std::nullopt;
    }
    const auto count = static_cast<double>(values.size());
    const double mean = mean_of(values);
    double squares = 0;
    for (const double value : values) {
        squares += (value - mean) * (value - mean);
    }
    return students_t_95(values.size() - 1) * std::sqrt(squares / (count - 1) / count);
}

}  // namespace hoplax
