#pragma once

#include <chrono>
#include <ctime>

namespace hoplax {

/// A negative time becomes zero, as befits a timeout that has passed.
constexpr timespec to_timespec(std::chrono::nanoseconds time) {
    const auto count = time.count() < 0 ? 0 : time.count();
    return {.tv_sec = count / 1'000'000'000, .tv_nsec = count % 1'000'000'000};
}

constexpr std::chrono::nanoseconds from_timespec(const timespec& time) {
    return std::chrono::seconds(time.tv_sec) + std::chrono::nanoseconds(time.tv_nsec);
}

}  // namespace hoplax
