#pragma once

#include "dataplane/device/quirks.hpp"
#include "dataplane/plan.hpp"

struct rte_eth_dev_info;
struct rte_mempool;

namespace hoplax {

class Driver;

/// The queues and rings that a device gets.
struct Layout {
    static constexpr std::uint16_t af_packet_slots = 1024;

    Layout() = default;
    Layout(const PortPlan& plan, const rte_eth_dev_info& info, std::size_t workers);

    /// The most buffers that the rings of such a device can hold.
    static std::size_t buffers_for(const PortPlan& plan, std::size_t workers);

    /// Those that a NIC needs for its ring to be measured. Call it before the NIC is probed, with
    /// the name of the driver that Linux has bound it to.
    static void add_driver_arguments(PortPlan& plan, std::string_view linux_driver);

    /// Configures a device that is stopped, and sets its queues up. Throws if it refuses.
    void apply(Driver& device, const PortPlan& plan, std::uint16_t mtu, rte_mempool* pool) const;

    bool measures_ring() const { return tells_what_has_left(quirks.ring_report); }

    std::string driver;
    Quirks quirks;
    std::uint16_t receive_queues = 1;
    std::uint16_t transmit_queues = 1;
    /// Of each transmit ring. Zero where the driver's arguments settle that.
    std::uint16_t transmit_descriptors = 0;
    /// It sends a frame from several buffers.
    bool takes_chains = false;
    /// It stamps what it receives, by its own clock.
    bool stamps_frames = false;
};

/// Throws "port NAME: cannot ACTION" for DPDK's negative `result`.
void require_of_device(int result, const PortPlan& plan, std::string_view action);

}  // namespace hoplax
