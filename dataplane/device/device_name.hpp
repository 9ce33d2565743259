#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace hoplax {

/// What a port's `device` key says.
struct DeviceName {
    enum class Kind : std::uint8_t { pci, af_packet, af_xdp, other };

    /// Throws InputError if `text` names no device.
    static DeviceName parse(std::string_view text);

    Kind kind = Kind::other;
    /// As the user wrote it.
    std::string text;
    /// The Linux interface that carries the port's frames, if there is one.
    std::string interface;
    /// DPDK's own form. Empty for `af_packet:IF` and `af_xdp:IF`, whose arguments are ours to pick.
    std::string arguments;

    /// Equal for two names of one device.
    std::string identity() const;

    /// The value of one of its `arguments`.
    std::optional<std::string> argument(std::string_view key) const;

    friend bool operator==(const DeviceName&, const DeviceName&) = default;
};

/// Whether Linux takes `name` for an interface, and it needs no quoting anywhere.
bool is_interface_name(std::string_view name);

}  // namespace hoplax
