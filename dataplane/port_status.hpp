#pragma once

#include <array>
#include <atomic>
#include <numeric>
#include <optional>

#include "dataplane/drop_reason.hpp"
#include "dataplane/forward/exception.hpp"
#include "dataplane/sched/packet.hpp"

namespace hoplax {

/// What a port counts besides drops and packets for Linux.
enum class Tally : std::uint8_t {
    rx_packets,
    rx_bytes,
    tx_packets,
    tx_bytes,
    from_linux,
    wrong_length_options,
};

inline constexpr auto tally_names = std::to_array<std::string_view>({
    "rx_packets",
    "rx_bytes",
    "tx_packets",
    "tx_bytes",
    "from_linux",
    "wrong_length_options",
});

/// A number that one thread writes and any may read. Writing costs no more than a plain store.
class Counter {
public:
    void operator+=(std::uint64_t amount) { set(get() + amount); }
    void set(std::uint64_t value) { value_.store(value, std::memory_order_relaxed); }
    std::uint64_t get() const { return value_.load(std::memory_order_relaxed); }

private:
    std::atomic<std::uint64_t> value_{0};
};

template <class Number>
struct PortCounts {
    std::array<Number, tally_names.size()> tallies{};
    std::array<Number, drop_reasons.size()> drops{};
    std::array<Number, exception_names.size()> to_linux{};

    Number& operator[](Tally tally) { return tallies[static_cast<std::size_t>(tally)]; }
    Number& operator[](DropReason reason) { return drops[static_cast<std::size_t>(reason)]; }
    Number& operator[](Exception kind) { return to_linux[static_cast<std::size_t>(kind)]; }
};

/// One thread's counts for one port, on cache lines of their own.
struct alignas(64) PortCounters : PortCounts<Counter> {};

struct ClassStatus {
    std::uint64_t packets = 0;
    std::uint64_t bytes = 0;
    std::uint64_t sent = 0;
};

/// A port's numbers at one moment.
struct PortStatus {
    PortCounts<std::uint64_t> counts;
    std::array<ClassStatus, sched::class_names.size()> classes;
    /// Packets on their way to the scheduler, or that the device has yet to take from it.
    std::uint64_t held = 0;

    std::uint64_t waiting() const {
        return held + classes[0].packets + classes[1].packets + classes[2].packets;
    }
};

template <std::size_t Size>
std::uint64_t total(const std::array<std::uint64_t, Size>& counts) {
    return std::accumulate(counts.begin(), counts.end(), std::uint64_t{0});
}

}  // namespace hoplax
