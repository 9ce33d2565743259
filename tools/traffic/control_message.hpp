#pragma once

#include "tools/traffic/wire.hpp"

/// The messages in which 64-bit numbers follow the header: probes, their replies, and lateness.
namespace hoplax::wire {

template <std::size_t count>
auto encode_message(const Header& header, const std::array<std::int64_t, count>& numbers) {
    std::array<std::uint8_t, Header::size + 8 * count> bytes{};
    header.encode(bytes.data());
    for (std::size_t i = 0; i < count; ++i) {
        store_i64(&bytes[Header::size + 8 * i], numbers[i]);
    }
    return bytes;
}

/// None if the message is too short.
template <std::size_t count>
std::optional<std::array<std::int64_t, count>> numbers_in(std::span<const std::uint8_t> message) {
    if (message.size() < Header::size + 8 * count) {
        return std::nullopt;
    }
    std::array<std::int64_t, count> numbers{};
    for (std::size_t i = 0; i < count; ++i) {
        numbers[i] = load_i64(&message[Header::size + 8 * i]);
    }
    return numbers;
}

}  // namespace hoplax::wire
