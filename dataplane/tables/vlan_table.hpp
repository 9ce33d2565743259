#pragma once

#include <array>

#include "dataplane/indices.hpp"

namespace hoplax {

/// Where the tagged frames that come in by an interface belong.
class VlanTable {
public:
    /// Linux has a VLAN interface of its own on the twin.
    static constexpr InterfaceIndex of_linux{max_interfaces};
    static constexpr InterfaceIndex unknown{max_interfaces + 1};

    VlanTable() { places_.fill(unknown); }

    /// The priority bits of a tag are ignored.
    InterfaceIndex& operator[](std::uint16_t tag) { return places_[tag % places_.size()]; }
    InterfaceIndex operator[](std::uint16_t tag) const { return places_[tag % places_.size()]; }

    friend bool operator==(const VlanTable&, const VlanTable&) = default;

private:
    std::array<InterfaceIndex, 4096> places_;
};

}  // namespace hoplax
