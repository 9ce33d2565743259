#include "tools/traffic/stamp.hpp"

#include <sys/timex.h>

#include <algorithm>
#include <bit>

#include "tools/traffic/wire.hpp"

namespace hoplax::stamp {
namespace {

/// Of an answer in TWAMP, and in STAMP. A shorter probe would draw more than it brought.
constexpr std::size_t least_size = 41;
constexpr std::size_t base_size = 44;

// Both ways start with a number, a time, its error and a session's identifier (RFC 8972).
constexpr std::size_t time_at = 4;
constexpr std::size_t error_at = 12;
constexpr std::size_t session_at = 14;
// In a probe these are padding: zeros in STAMP, and anything in TWAMP.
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

bool is_zero(std::span<const std::uint8_t> bytes, std::size_t from, std::size_t to) {
    return std::ranges::all_of(bytes.first(std::min(to, bytes.size())).subspan(from),
                               std::logical_not());
}

/// Whether the whole seconds of a time, which wrap, are within a day of `seconds`.
bool is_about(const std::uint8_t* time, std::int64_t seconds) {
    constexpr std::uint32_t day = 86'400;
    return static_cast<std::uint32_t>(load_be32(time) - seconds + day) < 2 * day;
}

/// In NTP's format, or in PTP's (RFC 8186).
bool is_about(const std::uint8_t* time, WallTime now) {
    const auto since_1970 = std::chrono::floor<std::chrono::seconds>(now.time_since_epoch());
    return is_about(time, (since_1970 + ShortNtp::from_1900_to_1970).count()) ||
           is_about(time, since_1970.count());
}

/// An answer has two times of its reflector's clock, and one to ours has our time as well.
bool is_an_answer(std::span<const std::uint8_t> bytes, WallTime now) {
    return is_zero(bytes, echo_at + echo_size, ttl_at) &&
           (is_about(&bytes[received_at], load_be32(&bytes[time_at])) ||
            is_about(&bytes[echo_at + time_at], now));
}

/// With a clock that is not set, it must at least have a young number and a valid error.
bool starts_like_a_probe(std::span<const std::uint8_t> bytes, WallTime now) {
    constexpr std::uint8_t ptp_format = 0x40;
    return is_about(&bytes[time_at], now) ||
           (bytes[0] == 0 && (bytes[error_at] & ptp_format) == 0 && bytes[error_at + 1] != 0);
}

}  // namespace

bool is_probe(const Inbox::Packet& packet) {
    if (packet.size < least_size) {
        return false;
    }
    if (is_zero(packet.head, received_at, base_size)) {
        return !is_zero(packet.head, time_at, session_at);
    }
    return starts_like_a_probe(packet.head, packet.received) &&
           !is_an_answer(packet.head, packet.received);
}

std::vector<std::uint8_t> answer_to(const Inbox::Packet& probe) {
    std::vector<std::uint8_t> answer(probe.size);
    // TWAMP has no session's identifier, and its padding must not get into the answer's fields.
    const bool is_stamp = is_zero(probe.head, received_at, base_size);
    std::ranges::copy(is_stamp ? probe.head : probe.head.first(session_at), answer.begin());
    std::ranges::copy(probe.head.first(echo_size), &answer[echo_at]);
    answer[ttl_at] = static_cast<std::uint8_t>(probe.ttl);
    store_ntp(&answer[received_at], probe.received);
    store_be16(&answer[error_at], error_estimate());
    store_ntp(&answer[time_at], wall_now());
    return answer;
}

}  // namespace hoplax::stamp
