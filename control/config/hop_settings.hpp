#pragma once

#include <chrono>
#include <cstddef>

namespace hoplax {

/// A configuration's [hops] table.
struct HopSettings {
    static constexpr std::size_t max_cache = 16'384;

    /// The routers that are taken to lie beyond this host, until the count is known.
    int default_count = 3;
    std::chrono::nanoseconds refresh = std::chrono::minutes(1);
    std::size_t cache = 4096;
    double probes_per_second = 200;
};

}  // namespace hoplax
