#pragma once

#include <chrono>

namespace hoplax::bench {

/// What each packet takes on hoplax-loop's simulated clock.
inline constexpr std::chrono::nanoseconds simulated_packet_time{50};

}  // namespace hoplax::bench
