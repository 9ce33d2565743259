#pragma once

#include <boost/random/mersenne_twister.hpp>

#include <bit>
#include <cmath>
#include <cstdint>
#include <numbers>
#include <random>

#include "tools/source/source.hpp"

namespace hoplax {

/// Random numbers that are the same for a seed on any platform, which the distributions of
/// <random> are not.
class Random {
public:
    /// Each `stream` of a seed is independent of the others.
    explicit Random(std::uint64_t seed, std::uint64_t stream = 0) {
        std::seed_seq words{seed, seed >> 32, stream, stream >> 32};
        engine_.seed(words);
    }

    /// In (0, 1].
    double uniform() { return static_cast<double>((engine_() >> 11) + 1) * 0x1p-53; }

    /// From 0 to `count` - 1.
    std::uint64_t below(std::uint64_t count) {
        return static_cast<std::uint64_t>(__uint128_t{engine_()} * count >> 64);
    }

    double exponential() { return -std::log(uniform()); }

    Duration exponential(Duration mean) {
        return nearest(exponential() * static_cast<double>(mean.count()));
    }

    /// On 0, 1, 2 and so on.
    std::uint64_t geometric(double mean) {
        return mean <= 0 ? 0 : static_cast<std::uint64_t>(exponential() / std::log1p(1 / mean));
    }

    /// With mean 0 and variance 1.
    double normal() {
        const double radius = std::sqrt(2 * exponential());
        return radius * std::cos(2 * std::numbers::pi * uniform());
    }

private:
    /// The numbers of std::mt19937_64, made quicker.
    boost::random::mt19937_64 engine_;
};

}  // namespace hoplax
