#include "tools/load/port.hpp"

#include <rte_mbuf.h>
#include <rte_mbuf_dyn.h>

#include "dataplane/device/eal.hpp"
#include "dataplane/forward/offloads.hpp"
#include "os/interrupt.hpp"
#include "os/pci_device.hpp"

namespace hoplax::loadgen {

using namespace std::chrono_literals;

Port::Preparation::Preparation(PortPlan wanted, std::optional<std::uint16_t> mtu)
    : plan(std::move(wanted)) {
    plan.measure_ring = false;
    plan.shares_payloads = false;
    plan.mtu = mtu.value_or(plan.mtu);
    if (plan.device.kind == DeviceName::Kind::pci) {
        const PciDevice device(plan.device.identity());
        if (!device.exists()) {
            throw InputError("there is no PCI device {}; `lspci -D` lists them",
                             plan.device.identity());
        }
        plan.numa_node = device.numa_node();
    }
    if (plan.device.interface.empty()) {
        return;
    }
    lower_device_.emplace(netlink_, plan.device, 1);
    if (!plan.vlans.empty()) {
        lower_device_->carry_vlans();
    }
    if (mtu && kernel::set_mtu(netlink_, lower_device_->index(), *mtu) != 0) {
        throw InputError("{} does not take an MTU of {}", plan.device.interface, *mtu);
    }
    plan.mtu =
        std::min<std::uint32_t>(lower_device_->link().value().mtu, BufferKind::of(plan).most_mtu());
    if (plan.device.kind == DeviceName::Kind::af_xdp && plan.device.arguments.empty()) {
        plan.channels = kernel::channels_of(plan.device.interface).receiving();
    }
}

std::size_t Port::Preparation::buffers() const {
    constexpr std::size_t threads = 2;
    return Layout::buffers_for(plan, 1) + threads * 2 * (BufferPool::cache_size + burst_size);
}

std::size_t Port::Preparation::memory() const {
    return BufferPool::memory_for(BufferKind::of(plan), buffers());
}

Port::Port(Preparation& prepared, const RunClock& clock, const OpenDriver& open_driver)
    : prepared_(prepared),
      clock_(clock),
      pool_(BufferKind::of(plan()), prepared.buffers(), plan().numa_node.value_or(SOCKET_ID_ANY),
            !Eal::has_hugepages()),
      device_(plan(), 1, pool_, open_driver),
      mac_(prepared.lower_device_ ? prepared.lower_device_->link().value().mac : device_.mac()) {
    if (prepared.lower_device_) {
        prepared.lower_device_->note_settings_in_use();
    }
    // mlx5 leaves Linux an interface with the port's own MAC.
    if (const auto link = kernel::find_link(prepared.netlink_, device_.linux_link().value_or(0));
        link && device_.linux_link()) {
        shared_link_.emplace(prepared.netlink_, *link);
    }
    if (device_.layout().stamps_frames) {
        rte_mbuf_dyn_rx_timestamp_register(&stamp_at_, &stamp_flag_);
    }
}

void Port::await_link() {
    const auto& lower_device = prepared_.lower_device_;
    const auto is_up = [&] {
        return lower_device ? lower_device->link().value_or(kernel::Link()).carrier
                            : device_.carrier().present;
    };
    for (const WallTime give_up = clock_.now() + 10s; !is_up(); interrupt::wait({}, 10ms)) {
        interrupt::throw_if_requested();
        if (clock_.now() > give_up) {
            throw Failure("the link of {} has not come up in 10 s", plan().device.text);
        }
    }
}

Station& Port::add_station(Station::Plan station) {
    stations_.emplace_back(std::move(station), mac_, plan().mtu);
    std::set<MacAddress> groups;
    for (const Station& one : stations_) {
        std::ranges::copy(one.groups(), std::inserter(groups, groups.end()));
    }
    if (prepared_.lower_device_) {
        prepared_.lower_device_->set_extra_macs({groups.begin(), groups.end()});
    } else if (plan().device.kind == DeviceName::Kind::pci) {
        device_.set_extra_macs({groups.begin(), groups.end()});
    }
    return stations_.back();
}

void Port::measure(std::vector<Endpoint> receivers, std::uint8_t ipv6_option,
                   Collector* collector) {
    receivers_ = std::move(receivers);
    ipv6_option_ = ipv6_option;
    collector_ = collector;
}

std::size_t Port::receive() {
    std::size_t count = 0;
    Batch<rte_mbuf*> mbufs;
    for (std::uint16_t queue = 0; queue < device_.layout().receive_queues; ++queue) {
        device_.receive(queue, mbufs);
        if (!mbufs.empty()) {
            take(mbufs);
            rte_pktmbuf_free_bulk(mbufs.data(), mbufs.size());
            count += mbufs.size();
        }
    }
    return count;
}

inline bool Port::is_measured(const FrameView& frame) const {
    const Endpoint to{frame.ip->destination(), frame.transport.destination_port()};
    return std::ranges::find(receivers_, to) != receivers_.end() && stations_.back().is_on(frame);
}

inline WallTime Port::arrival_of(const rte_mbuf& mbuf, WallTime now) const {
    if ((mbuf.ol_flags & stamp_flag_) == 0) {
        return now;
    }
    const auto ticks = load<std::uint64_t>(reinterpret_cast<const char*>(&mbuf) + stamp_at_);
    return std::min(nic_time_.time_of(ticks).value_or(now), now);
}

/// In place, since copying what was just written in parts would stall the processor.
inline void Port::describe(Arrival& arrival, const FrameView& frame, const wire::Header& header,
                           WallTime received) const {
    arrival.number = header.number;
    arrival.sent = header.sent;
    arrival.received = received;
    arrival.deadline = header.sent + header.budget;
    arrival.size = frame.payload().size();
    arrival.hops_left.reset();
    arrival.budget_left.reset();
    if (const auto offset = frame.ip->scan_options(ipv6_option_).offset) {
        const Option option = frame.ip->option_at(*offset);
        arrival.hops_left = option.hops.count();
        if (option.budget) {
            arrival.budget_left = *option.budget;
        }
    }
}

/// The flows are all looked up first, so that their records are fetched side by side.
void Port::take(std::span<rte_mbuf*> mbufs) {
    const WallTime now = clock_.now();
    for (const rte_mbuf* mbuf : mbufs) {
        __builtin_prefetch(rte_pktmbuf_mtod(mbuf, void*));
    }
    Batch<std::uint32_t> flows;
    for (rte_mbuf* mbuf : mbufs) {
        const std::span bytes(rte_pktmbuf_mtod(mbuf, std::uint8_t*), mbuf->data_len);
        const FrameView frame(bytes);
        const auto header = wire::Header::decode(frame.payload());
        if (!header || (header->kind != wire::Kind::data && header->kind != wire::Kind::warm_up)) {
            if (header || frame.payload().empty()) {  // other UDP could only flood Linux
                give_to_stations(mbuf, frame);
            }
        } else if (!is_measured(frame)) {
            continue;
        } else if (header->kind == wire::Kind::warm_up || collector_ == nullptr) {
            sighting_ = {header->flow, frame.ip->ttl()};
        } else if (const std::uint32_t* flow =
                       collector_->find(header->flow, [&] { return frame.ip->source(); })) {
            describe(arrivals_[flows.size()], frame, *header, arrival_of(*mbuf, now));
            flows.push_back(*flow);
        }
    }
    for (std::size_t i = 0; i < flows.size(); ++i) {
        collector_->add(flows[i], arrivals_[i]);
    }
}

void Port::give_to_stations(rte_mbuf* mbuf, const FrameView& frame) {
    if (prepared_.lower_device_) {
        finish_checksums({&mbuf, 1});
    }
    for (Station& station : stations_) {
        if (station.is_on(frame) &&
            (frame.type == ETHERTYPE_ARP || frame.is_neighbour_discovery() ||
             (frame.ip && station.has(frame.ip->destination())))) {
            station.deliver({rte_pktmbuf_mtod(mbuf, std::uint8_t*), mbuf->data_len}, frame);
            ++given_to_stations_;
        }
    }
}

void Port::transmit_copy(std::span<const std::uint8_t> frame) {
    if (rte_mbuf* mbuf = pool_.copy_of(frame); mbuf != nullptr && transmit({&mbuf, 1}) == 0) {
        rte_pktmbuf_free(mbuf);
    }
}

void Port::serve() {
    for (Station& station : stations_) {
        for (auto frame = station.collect(); !frame.empty(); frame = station.collect()) {
            transmit_copy(frame);
        }
    }
    if (const WallTime now = clock_.now(); now - looked_after_ > 100ms) {
        looked_after_ = now;
        look_after_device();
    }
}

void Port::look_after_device() {
    if (device_.poll() != Driver::Event::none) {
        throw Failure("{} was reset or removed", plan().device.text);
    }
    // The first reading finds the caches cold, and the thread may be kept waiting in any.
    for (int reading = 0; stamp_flag_ != 0 && reading < 4; ++reading) {
        const WallTime before = clock_.now();
        const auto ticks = device_.ticks();
        if (!ticks || nic_time_.compare(*ticks, before, clock_.now())) {
            return;
        }
    }
}

}  // namespace hoplax::loadgen
