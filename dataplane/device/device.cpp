#include "dataplane/device/device.hpp"

#include <rte_dev.h>
#include <rte_ethdev.h>

#include <algorithm>

#include "dataplane/device/xdp_rings.hpp"
#include "os/error.hpp"

namespace hoplax {
namespace {

using Kind = DeviceName::Kind;

constexpr std::uint16_t receive_descriptors = 1024;
// Short, since what waits in the ring is out of the scheduler's hands.
constexpr std::uint16_t transmit_descriptors = 256;

std::string arguments_for(const PortPlan& plan) {
    const DeviceName& device = plan.device;
    if (!device.arguments.empty()) {
        return device.arguments;
    }
    if (device.kind == Kind::af_xdp) {
        return fmt::format("net_af_xdp_{},iface={},queue_count={}", plan.name, device.interface,
                           plan.channels);
    }
    return fmt::format("net_af_packet_{},iface={},framesz={},blocksz={},framecnt={}", plan.name,
                       device.interface, BufferKind::af_packet_frame,
                       2 * BufferKind::af_packet_frame, receive_descriptors);
}

std::optional<std::uint16_t> find_device(const std::string& arguments) {
    std::uint16_t id = 0;
    const std::string name = arguments.substr(0, arguments.find(','));
    return rte_eth_dev_get_port_by_name(name.c_str(), &id) == 0 ? std::optional(id) : std::nullopt;
}

std::uint64_t flow_hashes(const rte_eth_dev_info& info) {
    return info.flow_type_rss_offloads & (RTE_ETH_RSS_IP | RTE_ETH_RSS_UDP | RTE_ETH_RSS_TCP);
}

std::uint16_t queues_for(const PortPlan& plan, const rte_eth_dev_info& info, std::size_t workers) {
    if (plan.device.kind != Kind::pci) {
        // The device's arguments made these queues, and frames may come on any of them.
        return std::max(info.nb_rx_queues, plan.channels);
    }
    return flow_hashes(info) == 0 ? 1 : std::min<std::size_t>(workers, info.max_rx_queues);
}

/// One for each worker where that is safe. NICs and af_xdp have their queues in pairs. A second
/// queue of another virtual device may lead elsewhere, or nowhere.
std::uint16_t transmit_queues_for(const PortPlan& plan, const rte_eth_dev_info& info,
                                  std::uint16_t receive_queues, std::size_t workers) {
    if (plan.device.kind == Kind::pci) {
        return std::min(receive_queues, info.max_tx_queues);
    }
    if (plan.device.kind == Kind::af_xdp) {
        return receive_queues;
    }
    return info.driver_name == std::string_view("net_null") ? workers : 1;
}

}  // namespace

Device::Handle::Handle(const PortPlan& plan) : is_virtual(plan.device.kind != Kind::pci) {
    const std::string arguments = arguments_for(plan);
    if (is_virtual) {
        // One program per device needs no dispatcher, and so no BPF file system.
        setenv("LIBXDP_SKIP_DISPATCHER", "1", 0);  // NOLINT(concurrency-mt-unsafe)
        rte_dev_probe(arguments.c_str());
    }
    const auto found = find_device(arguments);
    if (!found) {
        throw Failure("port {}: DPDK cannot open {}; {}", plan.name, plan.device.text,
                      is_virtual ? "check the driver's name and arguments"
                                 : "check that it exists and is bound to vfio-pci");
    }
    id = *found;
}

Device::Handle::~Handle() {
    rte_eth_dev_info info{};
    const bool known = rte_eth_dev_info_get(id, &info) == 0;
    rte_eth_dev_stop(id);
    rte_eth_dev_close(id);
    if (known && is_virtual) {
        rte_dev_remove(info.device);
    }
}

Device::Device(const PortPlan& plan, std::size_t workers, BufferPool& pool)
    : name_(plan.name), kind_(plan.device.kind), handle_(plan) {
    rte_eth_dev_info info{};
    require(rte_eth_dev_info_get(id(), &info), "query the device");
    queues_ = queues_for(plan, info, workers);
    transmit_queues_ = transmit_queues_for(plan, info, queues_, workers);
    // A virtual device wants all the queues that its arguments made, used or not.
    const std::uint16_t made =
        kind_ == Kind::pci ? transmit_queues_ : std::max(transmit_queues_, info.nb_tx_queues);
    configure(plan, info, made);
    set_up_queues(pool, made);
    require(rte_eth_dev_start(id()), "start the device");
    // Linux picks out the groups that the twin has joined.
    if (plan.device.interface.empty() && rte_eth_allmulticast_enable(id()) != 0) {
        rte_eth_promiscuous_enable(id());
    }
    if (kind_ == Kind::af_packet || kind_ == Kind::af_xdp) {
        sockets_.find();
    }
}

void Device::configure(const PortPlan& plan, const rte_eth_dev_info& info,
                       std::uint16_t transmit_queues) {
    rte_eth_conf conf{};
    if (plan.device.interface.empty()) {  // otherwise it is the interface's MTU that counts
        if (plan.mtu > info.max_mtu) {
            throw InputError("port {}: the device's greatest MTU is {}", name_, info.max_mtu);
        }
        conf.rxmode.mtu = plan.mtu;
    }
    if (kind_ == Kind::pci && queues_ > 1) {
        conf.rxmode.mq_mode = RTE_ETH_MQ_RX_RSS;
        conf.rx_adv_conf.rss_conf.rss_hf = flow_hashes(info);
    }
    require(rte_eth_dev_configure(id(), queues_, transmit_queues, &conf), "configure the device");
}

void Device::set_up_queues(BufferPool& pool, std::uint16_t transmit_queues) const {
    std::uint16_t receive = receive_descriptors;
    std::uint16_t transmit = transmit_descriptors;
    require(rte_eth_dev_adjust_nb_rx_tx_desc(id(), &receive, &transmit), "size the rings");
    const auto node = static_cast<unsigned>(rte_eth_dev_socket_id(id()));
    for (std::uint16_t queue = 0; queue < queues_; ++queue) {
        require(rte_eth_rx_queue_setup(id(), queue, receive, node, nullptr, pool.get()),
                "set up a receive queue");
    }
    for (std::uint16_t queue = 0; queue < transmit_queues; ++queue) {
        require(rte_eth_tx_queue_setup(id(), queue, transmit, node, nullptr),
                "set up a transmit queue");
    }
}

void Device::require(int result, std::string_view action) const {
    if (result < 0) {
        throw Failure("port {}: cannot {}: {}", name_, action, rte_strerror(-result));
    }
}

std::size_t Device::buffers_for(const PortPlan& plan, std::size_t workers) {
    constexpr std::size_t xdp_ring = 2048;
    switch (plan.device.kind) {
        case Kind::af_packet:
            return 0;  // it copies
        case Kind::af_xdp:
            return (plan.channels + std::min<std::size_t>(plan.channels, workers)) * xdp_ring;
        case Kind::pci:
            return (workers + 1) * receive_descriptors + (workers - 1) * transmit_descriptors;
        default:
            return 16'384;  // net_pcap holds all of a file that it loops
    }
}

int Device::numa_node_of(const PortPlan& plan) {
    const auto id = find_device(arguments_for(plan));
    return id && rte_eal_has_hugepages() != 0 ? rte_eth_dev_socket_id(*id) : SOCKET_ID_ANY;
}

void Device::receive(std::uint16_t queue, Batch<rte_mbuf*>& mbufs) const {
    mbufs.resize(rte_eth_rx_burst(id(), queue, mbufs.data(), burst_size));
}

std::size_t Device::transmit(std::uint16_t queue, std::span<rte_mbuf*> mbufs) const {
    return rte_eth_tx_burst(id(), queue, mbufs.data(), static_cast<std::uint16_t>(mbufs.size()));
}

MacAddress Device::mac() const {
    rte_ether_addr address{};
    require(rte_eth_macaddr_get(id(), &address), "read the MAC address");
    return MacAddress::load(address.addr_bytes);
}

Carrier Device::carrier() const {
    rte_eth_link link{};
    if (rte_eth_link_get_nowait(id(), &link) != 0 || link.link_status != RTE_ETH_LINK_UP) {
        return {};
    }
    // Virtual devices make a speed up.
    const bool real = kind_ == Kind::pci && link.link_speed != RTE_ETH_SPEED_NUM_NONE &&
                      link.link_speed != RTE_ETH_SPEED_NUM_UNKNOWN;
    return {true, real ? std::optional(Rate{link.link_speed * 1'000'000ULL}) : std::nullopt};
}

DeviceLosses Device::losses() {
    rte_eth_stats stats{};
    rte_eth_stats_get(id(), &stats);
    // af_xdp's transmit errors are packets that it gave back, and that are tried again.
    return {.overruns = stats.imissed + sockets_.overruns(),
            .rx_errors = stats.ierrors,
            .tx_errors = kind_ == Kind::af_xdp ? 0 : stats.oerrors};
}

std::map<std::string, std::uint64_t> Device::loss_counters() const {
    const auto count =
        static_cast<unsigned>(std::max(rte_eth_xstats_get_names(id(), nullptr, 0), 0));
    std::vector<rte_eth_xstat_name> names(count);
    std::vector<rte_eth_xstat> values(count);
    std::map<std::string, std::uint64_t> found;
    if (kind_ != Kind::pci ||
        rte_eth_xstats_get_names(id(), names.data(), count) != std::ssize(names) ||
        rte_eth_xstats_get(id(), values.data(), count) != std::ssize(values)) {
        return found;
    }
    for (const rte_eth_xstat& counter : values) {
        const std::string name = names.at(counter.id).name;
        const auto says = [&](const char* word) { return name.find(word) != std::string::npos; };
        if (counter.value != 0 &&
            std::ranges::any_of(std::array{"drop", "miss", "err", "discard"}, says)) {
            found[name] = counter.value;
        }
    }
    return found;
}

std::vector<std::uint64_t> Device::buffers_in_rings() const {
    std::vector<std::uint64_t> offsets;
    for (std::uint16_t queue = 0; kind_ == Kind::af_xdp && queue < queues_; ++queue) {
        std::ranges::copy(buffers_in_xdp_rings(wake_fd(queue).value_or(-1)),
                          std::back_inserter(offsets));
    }
    return offsets;
}

bool Device::set_mac(MacAddress mac) const {
    rte_ether_addr address{};
    mac.store(address.addr_bytes);
    return rte_eth_dev_default_mac_addr_set(id(), &address) == 0 ||
           rte_eth_promiscuous_enable(id()) == 0;
}

bool Device::set_extra_mac(MacAddress mac, bool wanted) const {
    rte_ether_addr address{};
    mac.store(address.addr_bytes);
    if (kind_ != Kind::pci) {
        return true;  // it filters nothing
    }
    if (!wanted) {
        return rte_eth_dev_mac_addr_remove(id(), &address) == 0;
    }
    return rte_eth_dev_mac_addr_add(id(), &address, 0) == 0 ||
           rte_eth_promiscuous_enable(id()) == 0;
}

bool Device::set_mtu(std::uint16_t mtu) const {
    int result = rte_eth_dev_set_mtu(id(), mtu);
    if (result == -EBUSY && rte_eth_dev_stop(id()) == 0) {
        result = rte_eth_dev_set_mtu(id(), mtu);
        require(rte_eth_dev_start(id()), "start the device again");
    }
    // A driver that knows no MTU passes whatever its buffers hold.
    return result == 0 || result == -ENOTSUP;
}

void Device::set_link(bool up) const {
    // Where a driver cannot do this, the peer keeps its carrier, and its frames are dropped here.
    (up ? rte_eth_dev_set_link_up : rte_eth_dev_set_link_down)(id());
}

}  // namespace hoplax
