#pragma once

#include <deque>

#include "control/kernel/lower_device.hpp"
#include "dataplane/device/device.hpp"
#include "tools/load/collector.hpp"
#include "tools/load/nic_time.hpp"
#include "tools/load/run_clock.hpp"
#include "tools/load/station.hpp"

namespace hoplax::loadgen {

/// A device, and the stations on it. One thread uses it at a time.
class Port {
public:
    /// What must be settled before DPDK starts.
    class Preparation {
    public:
        /// Takes over the device's Linux interface, if it has one.
        Preparation(PortPlan wanted, std::optional<std::uint16_t> mtu);

        std::size_t memory() const;

        PortPlan plan;

    private:
        friend class Port;

        std::size_t buffers() const;

        Netlink netlink_;
        std::optional<kernel::LowerDevice> lower_device_;
    };

    /// The last datagram that came and was not to be measured.
    struct Sighting {
        std::uint32_t flow = 0;
        int ttl = 0;
    };

    /// The preparation and the clock outlive it.
    Port(Preparation& prepared, const RunClock& clock, const OpenDriver& open_driver);

    /// Throws if the link does not come up.
    void await_link();
    Station& add_station(Station::Plan station);

    /// From now on, the datagrams for these `receivers` go to the collector, if there is one.
    void measure(std::vector<Endpoint> receivers, std::uint8_t ipv6_option, Collector* collector);

    /// Takes in a burst from each queue. Returns how many frames that was.
    std::size_t receive();

    /// Sends what the stations have, and looks after the device. Call it each millisecond or so.
    void serve();

    /// Returns how many the device took. The rest stay the caller's.
    std::size_t transmit(std::span<rte_mbuf*> mbufs) { return device_.ring(0).transmit(mbufs); }
    void transmit_copy(std::span<const std::uint8_t> frame);

    const PortPlan& plan() const { return prepared_.plan; }
    rte_mempool* pool() const { return pool_.get(); }
    MacAddress mac() const { return mac_; }
    const Sighting& sighting() const { return sighting_; }
    std::uint64_t given_to_stations() const { return given_to_stations_; }
    DeviceCounts counts() { return device_.counts(); }
    bool uses_nic_timestamps() const { return nic_time_.time_of(0).has_value(); }

private:
    void take(std::span<rte_mbuf*> mbufs);
    bool is_measured(const FrameView& frame) const;
    void describe(Arrival& arrival, const FrameView& frame, const wire::Header& header,
                  WallTime received) const;
    void give_to_stations(rte_mbuf* mbuf, const FrameView& frame);
    WallTime arrival_of(const rte_mbuf& mbuf, WallTime now) const;
    void look_after_device();

    Preparation& prepared_;
    const RunClock& clock_;
    BufferPool pool_;
    Device device_;
    std::optional<kernel::QuietLink> shared_link_;
    MacAddress mac_;
    std::deque<Station> stations_;
    std::uint64_t given_to_stations_ = 0;

    std::vector<Endpoint> receivers_;
    std::uint8_t ipv6_option_ = hop_by_hop::default_type;
    Collector* collector_ = nullptr;
    Sighting sighting_;
    std::array<Arrival, burst_size> arrivals_;

    NicTime nic_time_;
    int stamp_at_ = 0;
    std::uint64_t stamp_flag_ = 0;
    WallTime looked_after_;
};

}  // namespace hoplax::loadgen
