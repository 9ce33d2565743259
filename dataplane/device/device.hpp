#pragma once

#include <map>
#include <memory>
#include <optional>
#include <span>

#include "dataplane/batch.hpp"
#include "dataplane/device/buffer_pool.hpp"
#include "dataplane/device/driver_sockets.hpp"
#include "dataplane/drop_reason.hpp"
#include "dataplane/plan.hpp"
#include "os/address.hpp"

struct rte_mbuf;
struct rte_eth_dev_info;

namespace hoplax {

struct Carrier {
    bool present = false;
    /// None if the link has no speed of its own, or does not tell it.
    std::optional<Rate> speed;

    friend bool operator==(const Carrier&, const Carrier&) = default;
};

/// Packets that a device lost by itself.
struct DeviceLosses {
    std::uint64_t overruns = 0;
    std::uint64_t rx_errors = 0;
    std::uint64_t tx_errors = 0;

    void add_to(auto& counts) const {
        counts[DropReason::device_overrun] += overruns;
        counts[DropReason::device_rx_error] += rx_errors;
        counts[DropReason::device_tx_error] += tx_errors;
    }
};

/// A running DPDK Ethernet device. Each queue is used by one worker at a time, and all else by the
/// control thread.
class Device {
public:
    Device(const PortPlan& plan, std::size_t workers, BufferPool& pool);

    /// The most buffers that the device's rings can hold.
    static std::size_t buffers_for(const PortPlan& plan, std::size_t workers);

    /// The NUMA node of the device, or DPDK's "any".
    static int numa_node_of(const PortPlan& plan);

    void receive(std::uint16_t queue, Batch<rte_mbuf*>& mbufs) const;

    /// Returns how many the device took. The rest stay the caller's.
    std::size_t transmit(std::uint16_t queue, std::span<rte_mbuf*> mbufs) const;

    std::uint16_t id() const { return handle_.id; }
    std::uint16_t queues() const { return queues_; }
    std::uint16_t transmit_queues() const { return transmit_queues_; }

    /// Readable when a queue has frames. None if the queue can only be polled.
    std::optional<int> wake_fd(std::uint16_t queue) const { return sockets_.of_queue(queue); }

    MacAddress mac() const;
    Carrier carrier() const;
    DeviceLosses losses();

    /// Those of the driver's own counters that tell of losses, and are not zero.
    std::map<std::string, std::uint64_t> loss_counters() const;

    /// What an af_xdp device would take with it if it were closed.
    std::vector<std::uint64_t> buffers_in_rings() const;

    /// Has it take frames for a unicast address besides its own, or no longer. Returns whether it
    /// agreed.
    bool set_extra_mac(MacAddress mac, bool wanted) const;

    /// These return whether the device took the change. No worker may use it meanwhile.
    bool set_mac(MacAddress mac) const;
    bool set_mtu(std::uint16_t mtu) const;
    void set_link(bool up) const;

private:
    /// Closes the device, also when its set-up fails half way.
    struct Handle {
        explicit Handle(const PortPlan& plan);
        Handle(const Handle&) = delete;
        Handle& operator=(const Handle&) = delete;
        ~Handle();

        std::uint16_t id = 0;
        bool is_virtual;
    };

    void configure(const PortPlan& plan, const rte_eth_dev_info& info,
                   std::uint16_t transmit_queues);
    void set_up_queues(BufferPool& pool, std::uint16_t transmit_queues) const;
    void require(int result, std::string_view action) const;

    std::string name_;
    DeviceName::Kind kind_;
    DriverSockets sockets_;
    Handle handle_;
    std::uint16_t queues_ = 1;
    std::uint16_t transmit_queues_ = 1;
};

}  // namespace hoplax
