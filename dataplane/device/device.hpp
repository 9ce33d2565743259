#pragma once

#include <optional>

#include "dataplane/batch.hpp"
#include "dataplane/device/buffer_pool.hpp"
#include "dataplane/device/count_reader.hpp"
#include "dataplane/device/driver_sockets.hpp"
#include "dataplane/device/receive_filter.hpp"
#include "dataplane/device/transmit_ring.hpp"

namespace hoplax {

struct Carrier {
    bool present = false;
    /// None if the link has no speed of its own, or does not tell it.
    std::optional<Rate> speed;

    friend bool operator==(const Carrier&, const Carrier&) = default;
};

/// A port's Ethernet device. It keeps its settings and counts while it is reset, or closed and
/// opened again. Each queue is used by one worker at a time, and all else by the control thread.
class Device {
public:
    /// It starts open.
    Device(const PortPlan& plan, std::size_t workers, BufferPool& pool, OpenDriver open_driver);
    Device(const Device&) = delete;
    Device& operator=(const Device&) = delete;
    ~Device() { counts_.wait(); }

    // For workers, while it is open.

    void receive(std::uint16_t queue, Batch<rte_mbuf*>& mbufs) const {
        mbufs.resize(driver_->receive(queue, {mbufs.data(), burst_size}));
    }

    TransmitRing& ring(std::uint16_t queue) const { return *rings_[queue]; }
    const Layout& layout() const { return layout_; }

    /// Readable when a queue has frames. None if the queue can only be polled.
    std::optional<int> wake_fd(std::uint16_t queue) const { return sockets_->of_queue(queue); }

    // For the control thread.

    bool is_open() const { return driver_ != nullptr && !needs_reset_; }
    /// It changes by itself if the device will not take its former one after a reset.
    MacAddress mac() const { return mac_; }
    /// The interface that Linux keeps for a NIC which it shares with DPDK.
    std::optional<int> linux_link() const { return linux_link_; }
    Carrier carrier();
    DeviceCounts counts();
    /// The clock that stamps its frames.
    std::optional<std::uint64_t> ticks();

    /// Call it often. An event asks for `reset` or `close`.
    Driver::Event poll();

    /// Has it take frames for these groups and unicast addresses as well as its own.
    void set_extra_macs(std::vector<MacAddress> macs);
    const std::vector<MacAddress>& refused_macs() const { return filter_.refused(); }

    // No worker may use it during these. One that throws leaves it to be opened again.

    void open();
    void close();
    void reset();
    /// These two return whether the device took the change.
    bool set_mac(MacAddress mac);
    bool set_mtu(std::uint16_t mtu);
    void set_link(bool up);

private:
    bool is_nic() const { return plan_.device.kind == DeviceName::Kind::pci; }
    /// Once no reading of its counts is under way.
    Driver& driver();
    void start();
    void restart();
    bool apply_mac(MacAddress mac);
    template <class Action>
    void close_on_failure(Action action);

    const PortPlan& plan_;
    const std::size_t workers_;
    BufferPool& pool_;
    const OpenDriver open_driver_;

    std::unique_ptr<Driver> driver_;
    std::vector<std::unique_ptr<TransmitRing>> rings_;
    Layout layout_;
    std::optional<DriverSockets> sockets_;
    std::optional<int> linux_link_;

    bool needs_reset_ = false;
    MacAddress mac_;
    std::uint16_t mtu_;
    bool link_is_up_ = true;
    ReceiveFilter filter_;

    Carrier carrier_;
    CountReader counts_;
    DeviceCounts earlier_counts_;
};

}  // namespace hoplax
