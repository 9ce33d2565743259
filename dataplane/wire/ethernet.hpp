#pragma once

#include <cstddef>
#include <cstdint>

#include "dataplane/wire/bytes.hpp"
#include "os/address.hpp"

namespace hoplax {

/// A view of an Ethernet header. The caller sees to it that the bytes are there.
class EthernetHeader {
public:
    static constexpr std::size_t size = 14;
    static constexpr std::size_t type_at = 2 * MacAddress::size;

    explicit EthernetHeader(std::uint8_t* bytes) : bytes_(bytes) {}

    MacAddress destination() const { return MacAddress(load<std::uint64_t>(bytes_)); }
    MacAddress source() const { return MacAddress::load(bytes_ + MacAddress::size); }
    std::uint16_t type() const { return load_be16(bytes_ + type_at); }

    void write(MacAddress destination, MacAddress source, std::uint16_t its_type) const {
        store(bytes_, destination.bits());  // with two bytes more, which the source replaces
        store(bytes_ + MacAddress::size,
              source.bits() | std::uint64_t{__builtin_bswap16(its_type)} << 48);
    }

private:
    std::uint8_t* bytes_;
};

}  // namespace hoplax
