#include "control/config/queue_sizes.hpp"

#include <algorithm>
#include <chrono>

namespace hoplax {
namespace {

std::uint64_t full_packets_in(std::chrono::milliseconds time, Rate rate) {
    constexpr std::uint64_t bits_on_ethernet = 1538 * std::uint64_t{8};
    return rate.bits_per_second / 1000 * time.count() / bits_on_ethernet;
}

}  // namespace

std::uint32_t limit_at(std::uint32_t limit, std::optional<Rate> rate) {
    // Twice CoDel's target, which it could otherwise never see.
    const auto packets = full_packets_in(std::chrono::milliseconds(10), rate.value_or(Rate()));
    return limit != auto_limit ? limit : std::clamp<std::uint64_t>(packets, 1000, 32'768);
}

std::uint32_t auto_circuit_buffers(std::size_t circuits, Rate rate) {
    const auto packets = 16 * circuits + full_packets_in(std::chrono::milliseconds(50), rate);
    return circuits == 0 ? 0 : std::clamp<std::uint64_t>(packets, 2048, 65'536);
}

}  // namespace hoplax
