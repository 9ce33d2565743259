#include "dataplane/device/layout.hpp"

#include <rte_ethdev.h>

#include <bit>

#include "dataplane/device/driver.hpp"
#include "os/error.hpp"
#include "os/pci_device.hpp"

namespace hoplax {
namespace {

using Kind = DeviceName::Kind;

constexpr std::uint16_t receive_ring = 1024;
constexpr std::uint16_t measured_ring = 512;
/// What waits in a ring that cannot be measured is out of the scheduler's hands.
constexpr std::uint16_t short_ring = 128;
constexpr std::uint16_t xdp_ring = 2048;

std::uint64_t flow_hashes(const rte_eth_dev_info& info) {
    return info.flow_type_rss_offloads & (RTE_ETH_RSS_IP | RTE_ETH_RSS_UDP | RTE_ETH_RSS_TCP);
}

std::uint16_t fitted(std::uint16_t descriptors, const rte_eth_desc_lim& limits) {
    return std::clamp(descriptors, limits.nb_min, std::max(limits.nb_min, limits.nb_max));
}

std::uint16_t nic_queues(const rte_eth_dev_info& info, const Quirks& quirks, std::size_t workers) {
    const std::size_t most =
        flow_hashes(info) == 0 ? 1 : std::min<std::size_t>(workers, info.max_rx_queues);
    return quirks.queues_are_a_power_of_two ? std::bit_floor(most) : most;
}

/// From ConnectX-4 on, each VF has the even number after its PF's. Later ones share the last.
bool is_mellanox_pf(const PortPlan& plan) {
    const unsigned id = PciDevice(plan.device.identity()).device_id();
    return id != 0 && (id < 0x1014 || id > 0x101e || id % 2 != 0) && id != 0xa2d3;
}

/// Whether mlx5 copies some packets whole into its descriptors (`txq_set_params`). It frees those
/// at once, and its descriptor status leaves them out.
bool mlx5_inlines_packets(const DeviceName& device, std::size_t transmit_queues) {
    const auto number = [&](std::string_view key, std::size_t usual) {
        const auto value = device.argument(key);
        return value ? std::strtoul(value->c_str(), nullptr, 0) : usual;
    };
    constexpr std::size_t below_any_frame = 34;  // it rounds a greater one up to 50, and ARP has 42
    return transmit_queues >= number("txqs_min_inline", 8) ||
           number("txq_inline_min", 0) > below_any_frame;
}

rte_eth_txconf transmit_conf(const rte_eth_dev_info& info, const Quirks& quirks) {
    rte_eth_txconf conf = info.default_txconf;
    if (quirks.ring_report == RingReport::from_tail) {
        // By default only each 32nd descriptor is written back, and the status is read from the
        // one after it.
        conf.tx_rs_thresh = 1;
        conf.tx_thresh.wthresh = 0;
    }
    return conf;
}

}  // namespace

Layout::Layout(const PortPlan& plan, const rte_eth_dev_info& info, std::size_t workers)
    : driver(info.driver_name), quirks(Quirks::of(driver)) {
    const Kind kind = plan.device.kind;
    if (driver == "net_pcap" && plan.device.interface.empty()) {
        quirks.ring_report = RingReport::no_ring;
    }
    if (driver.starts_with("mlx5") && is_mellanox_pf(plan)) {
        quirks.must_name_groups = false;  // each new list would stop all reception for a moment
    }
    takes_chains =
        plan.shares_payloads &&
        ((info.tx_offload_capa & RTE_ETH_TX_OFFLOAD_MULTI_SEGS) != 0 || driver == "net_null");
    stamps_frames = plan.wants_timestamps && quirks.has_readable_clock &&
                    (info.rx_offload_capa & RTE_ETH_RX_OFFLOAD_TIMESTAMP) != 0;
    const bool has_unknown_slots = kind == Kind::af_packet && !plan.device.arguments.empty();
    const bool hides_packets =
        driver.starts_with("mlx5") &&
        mlx5_inlines_packets(plan.device,
                             std::min(nic_queues(info, quirks, workers), info.max_tx_queues));
    if (measures_ring() && (!plan.measure_ring || has_unknown_slots || hides_packets)) {
        quirks.ring_report = RingReport::none;
    }
    if (kind == Kind::pci || driver.starts_with("net_virtio")) {
        transmit_descriptors =
            fitted(measures_ring() ? measured_ring : short_ring, info.tx_desc_lim);
    } else if (kind == Kind::af_xdp || (kind == Kind::af_packet && !has_unknown_slots)) {
        transmit_descriptors = kind == Kind::af_xdp ? xdp_ring : af_packet_slots;
    }

    if (kind == Kind::pci) {
        receive_queues = nic_queues(info, quirks, workers);
        transmit_queues = std::min(receive_queues, info.max_tx_queues);
        return;
    }
    // The device's arguments made these queues, and frames may come on any of them.
    receive_queues = std::max(info.nb_rx_queues, plan.channels);
    // af_xdp has its queues in pairs. A second one of another device may lead elsewhere, or
    // nowhere.
    transmit_queues = kind == Kind::af_xdp ? receive_queues : (driver == "net_null" ? workers : 1);
}

void Layout::add_driver_arguments(PortPlan& plan, std::string_view linux_driver) {
    if (linux_driver == "mlx5_core" && plan.measure_ring &&
        !plan.device.argument("txqs_min_inline")) {
        plan.device.arguments += ",txqs_min_inline=1024";  // more queues than there can be
    }
}

std::size_t Layout::buffers_for(const PortPlan& plan, std::size_t workers) {
    switch (plan.device.kind) {
        case Kind::af_packet:
            return 0;  // it copies
        case Kind::af_xdp:
            return (plan.channels + std::min<std::size_t>(plan.channels, workers)) * xdp_ring;
        case Kind::pci:
            return (workers + 1) * receive_ring + workers * measured_ring;
        default:
            return 16'384;  // net_pcap holds all of a file that it loops
    }
}

void Layout::apply(Driver& device, const PortPlan& plan, std::uint16_t mtu,
                   rte_mempool* pool) const {
    const bool is_nic = plan.device.kind == Kind::pci;
    rte_eth_dev_info info{};
    require_of_device(device.describe(info), plan, "query the device");
    rte_eth_conf conf{};
    if (plan.device.interface.empty()) {  // otherwise it is the interface's MTU that counts
        if (mtu > info.max_mtu) {
            throw InputError("port {}: the device's greatest MTU is {}", plan.name, info.max_mtu);
        }
        conf.rxmode.mtu = mtu;
    }
    if (is_nic && receive_queues > 1) {
        conf.rxmode.mq_mode = RTE_ETH_MQ_RX_RSS;
        conf.rx_adv_conf.rss_conf.rss_hf = flow_hashes(info);
    }
    if (quirks.must_name_vlans() && !plan.vlans.empty()) {
        conf.rxmode.offloads |= info.rx_offload_capa & RTE_ETH_RX_OFFLOAD_VLAN_FILTER;
    }
    conf.rxmode.offloads |= stamps_frames ? RTE_ETH_RX_OFFLOAD_TIMESTAMP : 0;
    conf.txmode.offloads = takes_chains ? info.tx_offload_capa & RTE_ETH_TX_OFFLOAD_MULTI_SEGS : 0;
    conf.intr_conf.rmv = (*info.dev_flags & RTE_ETH_DEV_INTR_RMV) != 0 ? 1 : 0;
    // A virtual device wants all the queues that its arguments made, used or not.
    const std::uint16_t made =
        is_nic ? transmit_queues : std::max(transmit_queues, info.nb_tx_queues);
    require_of_device(device.configure(receive_queues, made, conf), plan, "configure the device");
    for (std::uint16_t queue = 0; queue < receive_queues; ++queue) {
        require_of_device(
            device.set_up_receive_queue(queue, fitted(receive_ring, info.rx_desc_lim), pool), plan,
            "set up a receive queue");
    }
    const std::uint16_t descriptors =
        fitted(std::max(transmit_descriptors, short_ring), info.tx_desc_lim);
    for (std::uint16_t queue = 0; queue < made; ++queue) {
        require_of_device(
            device.set_up_transmit_queue(queue, descriptors, transmit_conf(info, quirks)), plan,
            "set up a transmit queue");
    }
    // ENA ignores the MTU of the configuration.
    if (const int result = is_nic ? device.set_mtu(mtu) : 0; result != -ENOTSUP) {
        require_of_device(result, plan, fmt::format("set an MTU of {}", mtu));
    }
}

void require_of_device(int result, const PortPlan& plan, std::string_view action) {
    if (result == -1 && plan.device.text.starts_with("net_memif")) {  // which is no error number
        throw Failure("port {}: cannot {}; a memif server must be there before its client",
                      plan.name, action);
    }
    if (result < 0) {
        throw Failure("port {}: cannot {}: {}{}", plan.name, action, rte_strerror(-result),
                      plan.device.kind == Kind::af_xdp
                          ? fmt::format("; if {0} has no XDP in its driver, use af_packet:{0}",
                                        plan.device.interface)
                          : "");
    }
}

}  // namespace hoplax
