#include <rte_dev.h>
#include <rte_ethdev.h>
#include <rte_timer.h>

#include <atomic>
#include <thread>

#include "dataplane/device/buffer_pool.hpp"
#include "dataplane/device/driver.hpp"
#include "dataplane/device/layout.hpp"
#include "dataplane/device/memif_burst.hpp"
#include "os/error.hpp"
#include "os/pci_device.hpp"

namespace hoplax {
namespace {

std::string arguments_for(const PortPlan& plan) {
    const DeviceName& device = plan.device;
    if (!device.arguments.empty()) {
        return device.arguments;
    }
    if (device.kind == DeviceName::Kind::af_xdp) {
        return fmt::format("net_af_xdp_{},iface={},queue_count={}", plan.name, device.interface,
                           plan.channels);
    }
    return fmt::format("net_af_packet_{},iface={},framesz={},blocksz={},framecnt={}", plan.name,
                       device.interface, BufferKind::af_packet_frame,
                       2 * BufferKind::af_packet_frame, Layout::af_packet_slots);
}

rte_ether_addr ether_address(MacAddress mac) {
    rte_ether_addr address{};
    mac.store(address.addr_bytes);
    return address;
}

class DpdkDriver : public Driver {
public:
    DpdkDriver(std::uint16_t id, std::string name) : id_(id), name_(std::move(name)) {
        rte_timer_subsystem_init();
        for (const rte_eth_event_type type : events) {
            rte_eth_dev_callback_register(id_, type, on_event, this);
        }
        // This is how vfio-pci asks for a device back.
        rte_dev_event_callback_register(name_.c_str(), on_bus_event, this);
    }

    ~DpdkDriver() override {
        const auto insist = [](auto unregister) {
            while (unregister() == -EAGAIN) {  // it is being called
                std::this_thread::yield();
            }
        };
        for (const rte_eth_event_type type : events) {
            insist([&] { return rte_eth_dev_callback_unregister(id_, type, on_event, this); });
        }
        insist(
            [&] { return rte_dev_event_callback_unregister(name_.c_str(), on_bus_event, this); });
        rte_eth_dev_stop(id_);
        rte_eth_dev_close(id_);
        if (device_ != nullptr) {
            rte_dev_remove(device_);
        }
    }

    int describe(rte_eth_dev_info& info) override {
        const int result = rte_eth_dev_info_get(id_, &info);
        device_ = result == 0 ? info.device : device_;
        return result;
    }

    int configure(std::uint16_t receive_queues, std::uint16_t transmit_queues,
                  const rte_eth_conf& conf) override {
        return rte_eth_dev_configure(id_, receive_queues, transmit_queues, &conf);
    }

    int set_up_receive_queue(std::uint16_t queue, std::uint16_t descriptors,
                             rte_mempool* pool) override {
        return rte_eth_rx_queue_setup(id_, queue, descriptors, node(), nullptr, pool);
    }

    int set_up_transmit_queue(std::uint16_t queue, std::uint16_t descriptors,
                              const rte_eth_txconf& conf) override {
        return rte_eth_tx_queue_setup(id_, queue, descriptors, node(), &conf);
    }

    int start() override { return rte_eth_dev_start(id_); }
    int stop() override { return rte_eth_dev_stop(id_); }
    int reset() override { return rte_eth_dev_reset(id_); }
    int set_mtu(std::uint16_t mtu) override { return rte_eth_dev_set_mtu(id_, mtu); }

    int set_link(bool up) override {
        return up ? rte_eth_dev_set_link_up(id_) : rte_eth_dev_set_link_down(id_);
    }

    int set_mac(MacAddress mac) override {
        rte_ether_addr address = ether_address(mac);
        return rte_eth_dev_default_mac_addr_set(id_, &address);
    }

    int set_extra_mac(MacAddress mac, bool wanted) override {
        rte_ether_addr address = ether_address(mac);
        return wanted ? rte_eth_dev_mac_addr_add(id_, &address, 0)
                      : rte_eth_dev_mac_addr_remove(id_, &address);
    }

    int set_groups(std::span<const MacAddress> groups) override {
        std::vector<rte_ether_addr> addresses(groups.size());
        std::ranges::transform(groups, addresses.begin(), ether_address);
        return rte_eth_dev_set_mc_addr_list(id_, addresses.data(), addresses.size());
    }

    int take_vlan(std::uint16_t id) override { return rte_eth_dev_vlan_filter(id_, id, 1); }
    int take_all_multicast() override { return rte_eth_allmulticast_enable(id_); }
    int take_everything() override { return rte_eth_promiscuous_enable(id_); }

    MacAddress mac() override {
        rte_ether_addr address{};
        rte_eth_macaddr_get(id_, &address);
        return MacAddress::load(address.addr_bytes);
    }

    int read_link(rte_eth_link& link) override { return rte_eth_link_get_nowait(id_, &link); }

    int read_clock(std::uint64_t& ticks) override { return rte_eth_read_clock(id_, &ticks); }

    int read_statistics(rte_eth_stats& statistics) override {
        // af_xdp writes a count for each of its queues, beyond the arrays' end.
        constexpr std::size_t spare = RTE_MAX_QUEUES_PER_PORT * sizeof(std::uint64_t);
        std::array<rte_eth_stats, 2 + spare / sizeof(rte_eth_stats)> padded;
        const int result = rte_eth_stats_get(id_, padded.data());
        statistics = padded.front();
        return result;
    }

    std::map<std::string, std::uint64_t> extended_statistics() override {
        const auto count =
            static_cast<unsigned>(std::max(rte_eth_xstats_get_names(id_, nullptr, 0), 0));
        std::vector<rte_eth_xstat_name> names(count);
        std::vector<rte_eth_xstat> values(count);
        std::map<std::string, std::uint64_t> found;
        if (rte_eth_xstats_get_names(id_, names.data(), count) == std::ssize(names) &&
            rte_eth_xstats_get(id_, values.data(), count) == std::ssize(values)) {
            for (const rte_eth_xstat& counter : values) {
                found[names.at(counter.id).name] = counter.value;
            }
        }
        return found;
    }

    Event poll() override {
        rte_timer_manage();  // those of this thread, which started the device
        const bool needs_reset = needs_reset_.exchange(false);
        return is_removed_ ? Event::removal : (needs_reset ? Event::reset : Event::none);
    }

    std::size_t receive(std::uint16_t queue, std::span<rte_mbuf*> mbufs) override {
        return rte_eth_rx_burst(id_, queue, mbufs.data(), static_cast<std::uint16_t>(mbufs.size()));
    }

    std::size_t transmit(std::uint16_t queue, std::span<rte_mbuf*> mbufs) override {
        return rte_eth_tx_burst(id_, queue, mbufs.data(), static_cast<std::uint16_t>(mbufs.size()));
    }

    int descriptor_status(std::uint16_t queue, std::uint16_t offset) override {
        return rte_eth_tx_descriptor_status(id_, queue, offset);
    }

    void free_sent(std::uint16_t queue) override { rte_eth_tx_done_cleanup(id_, queue, 0); }

private:
    static constexpr std::array events{RTE_ETH_EVENT_INTR_RESET, RTE_ETH_EVENT_INTR_RMV};

    // These two run on DPDK's threads, which may not close or reset a device.
    static int on_event(std::uint16_t /*id*/, rte_eth_event_type type, void* self, void* /*more*/) {
        auto& driver = *static_cast<DpdkDriver*>(self);
        (type == RTE_ETH_EVENT_INTR_RMV ? driver.is_removed_ : driver.needs_reset_) = true;
        return 0;
    }

    static void on_bus_event(const char* /*name*/, rte_dev_event_type type, void* self) {
        if (type == RTE_DEV_EVENT_REMOVE) {
            static_cast<DpdkDriver*>(self)->is_removed_ = true;
        }
    }

    unsigned node() const { return static_cast<unsigned>(rte_eth_dev_socket_id(id_)); }

    const std::uint16_t id_;
    const std::string name_;
    rte_device* device_ = nullptr;
    std::atomic<bool> needs_reset_{false};
    std::atomic<bool> is_removed_{false};
};

class MemifDriver final : public DpdkDriver {
public:
    using DpdkDriver::DpdkDriver;

    std::size_t receive(std::uint16_t queue, std::span<rte_mbuf*> mbufs) override {
        const MemifBurst burst;
        return DpdkDriver::receive(queue, mbufs);
    }

    std::size_t transmit(std::uint16_t queue, std::span<rte_mbuf*> mbufs) override {
        const MemifBurst burst;
        return DpdkDriver::transmit(queue, mbufs);
    }
};

std::string_view what_to_check(const DeviceName& device) {
    switch (device.kind) {
        case DeviceName::Kind::pci:
            return "`hoplax doctor` checks its binding and firmware, and librte-meta-net has the "
                   "drivers";
        case DeviceName::Kind::af_xdp:
            return "check that the interface has as many combined channels as queue_count";
        default:
            return "check the driver's name and arguments";
    }
}

}  // namespace

std::unique_ptr<Driver> open_dpdk_driver(const PortPlan& plan) {
    const std::string arguments = arguments_for(plan);
    const std::string name = arguments.substr(0, arguments.find(','));
    std::uint16_t id = 0;
    const auto is_there = [&] { return rte_eth_dev_get_port_by_name(name.c_str(), &id) == 0; };
    if (!is_there() &&
        (plan.device.kind != DeviceName::Kind::pci || PciDevice(name).is_bound_for_dpdk())) {
        // One program per device needs no dispatcher, and so no BPF file system.
        setenv("LIBXDP_SKIP_DISPATCHER", "1", 0);  // NOLINT(concurrency-mt-unsafe)
        rte_dev_probe(arguments.c_str());
    }
    if (!is_there()) {
        throw Failure("port {}: DPDK cannot open {}; {}", plan.name, plan.device.text,
                      what_to_check(plan.device));
    }
    if (name.starts_with("net_memif")) {
        return std::make_unique<MemifDriver>(id, name);
    }
    return std::make_unique<DpdkDriver>(id, name);
}

}  // namespace hoplax
