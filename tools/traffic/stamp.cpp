#include "tools/traffic/stamp.hpp"

#include <sys/timex.h>

#include <algorithm>
#include <bit>

#include "tools/traffic/wire.hpp"

namespace hoplax::stamp {
namespace {

constexpr std::size_t base_size = 44;

// Both ways start with a number, a time, its error and a session's identifier (RFC 8972).
constexpr std::size_t time_at = 4;
constexpr std::size_t error_at = 12;
// These are zero in a probe.
constexpr std::size_t received_at = 16;
constexpr std::size_t echo_at = 24;
constexpr std::size_t echo_size = 14;
constexpr std::size_t ttl_at = 40;

void store_ntp(std::uint8_t* bytes, WallTime time) {
    const auto since_1900 = time.time_since_epoch() + ShortNtp::from_1900_to_1970;
    wire::store_i64(
        bytes, static_cast<std::int64_t>((__uint128_t(since_1900.count()) << 32) / 1'000'000'000));
}

/// RFC 4656, section 4.1.2: a multiplier of 2^(scale - 32) s, and whether the clock is
/// synchronised.
std::uint16_t error_estimate() {
    timex state{};
    const bool is_synchronised = adjtimex(&state) != TIME_ERROR;
    const std::uint64_t error =
        (std::clamp<std::uint64_t>(state.esterror, 1, 16'000'000) << 32) / 1'000'000;
    const auto scale = static_cast<unsigned>(std::bit_width(error)) - 7;
    return static_cast<std::uint16_t>((is_synchronised ? 0x8000 : 0) | scale << 8 |
                                      ((error >> scale) + 1));
}

}  // namespace

bool is_probe(const Inbox::Packet& packet) {
    const auto is_zero = [&](std::size_t from, std::size_t to) {
        return std::ranges::all_of(packet.head.subspan(from, to - from), std::logical_not());
    };
    return packet.size >= base_size && !is_zero(time_at, error_at + 2) &&
           is_zero(received_at, base_size);
}

std::vector<std::uint8_t> answer_to(const Inbox::Packet& probe) {
    std::vector<std::uint8_t> answer(probe.size);
    std::ranges::copy(probe.head, answer.begin());
    std::ranges::copy(probe.head.first(echo_size), &answer[echo_at]);
    answer[ttl_at] = static_cast<std::uint8_t>(probe.ttl);
    store_ntp(&answer[received_at], probe.received);
    store_be16(&answer[error_at], error_estimate());
    store_ntp(&answer[time_at], wall_now());
    return answer;
}

}  // namespace hoplax::stamp
