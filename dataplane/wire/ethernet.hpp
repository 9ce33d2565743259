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

    explicit EthernetHeader(std::uint8_t* bytes) : bytes_(bytes) {}

    MacAddress destination() const { return MacAddress(load<std::uint64_t>(bytes_)); }
    std::uint16_t type() const { return load_be16(bytes_ + 2 * MacAddress::size); }

    void set_addresses(MacAddress destination, MacAddress source) const {
        store(bytes_, destination.bits() | source.bits() << 48);
        store(bytes_ + 8, static_cast<std::uint32_t>(source.bits() >> 16));
    }

private:
    std::uint8_t* bytes_;
};

}  // namespace hoplax
