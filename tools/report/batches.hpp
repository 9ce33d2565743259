#pragma once

#include <array>
#include <cmath>
#include <optional>

/// Confidence intervals by batch means. Neighbouring packets or calls fare alike, so they are no
/// independent samples; long stretches of a run nearly are.
namespace hoplax {

inline constexpr std::size_t batch_count = 20;

template <class Sums>
using Batches = std::array<Sums, batch_count>;

template <class Sums>
double sum_of(const Batches<Sums>& batches, double Sums::*which) {
    double sum = 0;
    for (const Sums& sums : batches) {
        sum += sums.*which;
    }
    return sum;
}

/// Of the ratio of two sums, at 95%. None if there are too few samples.
template <class Sums>
std::optional<double> half_width(const Batches<Sums>& batches, double Sums::*part,
                                 double Sums::*whole, double scale = 1) {
    constexpr double students_t = 2.093;  // for 19 degrees of freedom
    const double parts = sum_of(batches, part);
    const double wholes = sum_of(batches, whole);
    if (wholes < batch_count) {
        return std::nullopt;
    }
    double squares = 0;
    for (const Sums& sums : batches) {
        squares += std::pow(sums.*part - parts / wholes * sums.*whole, 2);
    }
    return scale * students_t * std::sqrt(squares * batch_count / (batch_count - 1)) / wholes;
}

}  // namespace hoplax
