#pragma once

#include <span>
#include <vector>

namespace hoplax {

/// The cores that the calling thread may run on.
std::vector<unsigned> allowed_cores();

/// Keeps the calling thread, and those that it starts, to `cores`.
void run_on(std::span<const unsigned> cores);

/// Has Linux end the calling thread's sleeps on time, not up to 50 µs late.
void wake_punctually();

}  // namespace hoplax
