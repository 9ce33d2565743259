#pragma once

#include <cstdint>
#include <cstring>

/// Numbers at any place in a packet. `load` and `store` keep the machine's byte order.
namespace hoplax {

template <class T>
T load(const void* bytes) {
    T value;
    std::memcpy(&value, bytes, sizeof value);
    return value;
}

template <class T>
void store(void* bytes, const T& value) {
    std::memcpy(bytes, &value, sizeof value);
}

inline std::uint16_t load_be16(const std::uint8_t* bytes) {
    return __builtin_bswap16(load<std::uint16_t>(bytes));
}

inline std::uint32_t load_be32(const std::uint8_t* bytes) {
    return __builtin_bswap32(load<std::uint32_t>(bytes));
}

inline void store_be16(std::uint8_t* bytes, std::uint16_t value) {
    store(bytes, __builtin_bswap16(value));
}

inline void store_be32(std::uint8_t* bytes, std::uint32_t value) {
    store(bytes, __builtin_bswap32(value));
}

}  // namespace hoplax
