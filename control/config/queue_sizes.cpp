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
    return limit != auto_limit ? limit
                               : std::clamp<std::uint64_t>(packets, least_auto_limit, 32'768);
}

std::uint32_t auto_circuit_buffers(std::span<const CircuitConfig> circuits,
                                   std::optional<Rate> port_rate) {
    Rate sum;
    for (const CircuitConfig& circuit : circuits) {
        sum.bits_per_second += circuit.parent ? 0 : circuit.queue.rate.value().bits_per_second;
    }
    const Rate rate = std::min(sum, port_rate.value_or(sum));
    const auto packets =
        16 * circuits.size() + full_packets_in(std::chrono::milliseconds(50), rate);
    return circuits.empty() ? 0 : std::clamp<std::uint64_t>(packets, 2048, 65'536);
}

}  // namespace hoplax
