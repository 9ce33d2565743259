#pragma once

#include <array>
#include <cstdint>
#include <string_view>

namespace hoplax {

/// Why a packet is handed to Linux. Each kind has its own ring and rate limit.
enum class PuntReason : std::uint8_t {
    arp,
    control,
    local,
    multicast,
    ttl_expired,
    no_route,
    linux_route,
    unresolved,
    /// Also the packets that follow one which Linux must fragment.
    too_big,
    options,
    /// IPv6 while it is not forwarded, Linux's own VLANs, and all that is not IP.
    not_ipv4,
    detour,
    detour_deadline,
    /// This kind goes to the control thread instead.
    stream_setup,
};

inline constexpr auto punt_names = std::to_array<std::string_view>({
    "arp",
    "control",
    "local",
    "multicast",
    "ttl_expired",
    "no_route",
    "linux_route",
    "unresolved",
    "too_big",
    "options",
    "not_ipv4",
    "detour",
    "detour_deadline",
    "stream_setup",
});

static_assert(punt_names.size() == static_cast<std::size_t>(PuntReason::stream_setup) + 1);

}  // namespace hoplax
