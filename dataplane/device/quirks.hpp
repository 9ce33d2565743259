#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <string_view>

namespace hoplax {

/// How a driver can be made to tell which packets have left its transmit ring.
enum class RingReport : std::uint8_t {
    /// It cannot.
    none,
    /// It has no link, and takes all at once.
    no_ring,
    /// The status of a descriptor, counted on from the ring's tail.
    from_tail,
    /// The status of a descriptor, which is "full" for as many offsets as there are packets.
    by_count,
    frees_on_cleanup,
    frees_on_empty_burst,
    /// Only when it finds no room for a packet.
    frees_when_full,
    // These two have their rings in a socket of Linux.
    xdp_socket,
    packet_socket,
};

constexpr bool tells_what_has_left(RingReport report) {
    return report != RingReport::none && report != RingReport::no_ring;
}

/// All that it does is to free the buffers that have left.
constexpr bool tells_by_freeing(RingReport report) {
    return report == RingReport::frees_on_cleanup || report == RingReport::frees_on_empty_burst ||
           report == RingReport::frees_when_full;
}

/// Where a DPDK driver differs from what the ethdev API leads one to expect.
struct Quirks {
    /// How its name starts.
    std::string_view driver;
    RingReport ring_report = RingReport::none;
    /// So many packets may have left unreported, until more follow.
    std::uint16_t unreported = 0;
    /// It may be a VF, which agrees to all-multicast but gets only the groups that it has named.
    bool must_name_groups = false;
    /// It leaves out the groups beyond these, and says nothing.
    std::uint16_t most_groups = 0xffff;
    bool queues_are_a_power_of_two = false;
    /// Bringing its link up a second time turns autonegotiation off, unless it is configured anew.
    bool link_up_needs_restart = false;
    /// For a new MTU it restarts by itself, forgets its multicast, and takes itself for stopped.
    bool mtu_needs_restart = false;
    /// The clock that stamps its frames can be read.
    bool has_readable_clock = false;

    /// An Intel VF gets only the VLANs that it has named.
    constexpr bool must_name_vlans() const { return must_name_groups && driver != "mlx5"; }

    static constexpr Quirks of(std::string_view name);
};

/// From the drivers' sources in DPDK 22.11. The first that fits counts.
inline constexpr auto known_quirks = std::to_array<Quirks>({
    {"net_e1000_igb_vf", RingReport::from_tail, 0, true, 30},
    {"net_e1000", RingReport::from_tail},
    {"net_ixgbe_vf", RingReport::from_tail, 0, true, 30},
    {"net_ixgbe", RingReport::from_tail},
    // These NICs may write descriptors back by the cache line, which holds four.
    {.driver = "net_i40e",
     .ring_report = RingReport::from_tail,
     .unreported = 3,
     .link_up_needs_restart = true},
    {"net_ice", RingReport::from_tail, 3},
    {"net_iavf", RingReport::from_tail, 3, true},
    {.driver = "mlx5",
     .ring_report = RingReport::by_count,
     .unreported = 31,
     .must_name_groups = true,
     .has_readable_clock = true},
    {"net_ena", RingReport::frees_on_cleanup},
    {.driver = "net_vmxnet3",
     .ring_report = RingReport::frees_on_empty_burst,
     .queues_are_a_power_of_two = true,
     .mtu_needs_restart = true},
    {"net_virtio", RingReport::frees_when_full},
    {"net_af_xdp", RingReport::xdp_socket},
    {"net_af_packet", RingReport::packet_socket},
    {"net_null", RingReport::no_ring},
});

constexpr Quirks Quirks::of(std::string_view name) {
    const auto* found = std::ranges::find_if(
        known_quirks, [&](const Quirks& quirks) { return name.starts_with(quirks.driver); });
    return found != known_quirks.end() ? *found : Quirks();
}

}  // namespace hoplax
