#pragma once

#include <functional>
#include <map>
#include <memory>
#include <span>

#include "dataplane/plan.hpp"
#include "os/address.hpp"

struct rte_eth_conf;
struct rte_eth_dev_info;
struct rte_eth_link;
struct rte_eth_stats;
struct rte_eth_txconf;
struct rte_mbuf;
struct rte_mempool;

namespace hoplax {

/// DPDK's calls on one Ethernet device, one for one, so that tests can put a mock in its place.
/// An `int` is what DPDK returns: a negative error number on failure.
class Driver {
public:
    enum class Event : std::uint8_t { none, reset, removal };

    Driver() = default;
    Driver(const Driver&) = delete;
    Driver& operator=(const Driver&) = delete;
    /// Closes the device, and lets go of it.
    virtual ~Driver() = default;

    virtual int describe(rte_eth_dev_info& info) = 0;
    virtual int configure(std::uint16_t receive_queues, std::uint16_t transmit_queues,
                          const rte_eth_conf& conf) = 0;
    virtual int set_up_receive_queue(std::uint16_t queue, std::uint16_t descriptors,
                                     rte_mempool* pool) = 0;
    virtual int set_up_transmit_queue(std::uint16_t queue, std::uint16_t descriptors,
                                      const rte_eth_txconf& conf) = 0;
    virtual int start() = 0;
    virtual int stop() = 0;
    virtual int reset() = 0;

    virtual int set_mtu(std::uint16_t mtu) = 0;
    virtual int set_link(bool up) = 0;
    virtual int set_mac(MacAddress mac) = 0;
    virtual int set_extra_mac(MacAddress mac, bool wanted) = 0;
    virtual int set_groups(std::span<const MacAddress> groups) = 0;
    virtual int take_vlan(std::uint16_t id) = 0;
    virtual int take_all_multicast() = 0;
    virtual int take_everything() = 0;

    virtual MacAddress mac() = 0;
    virtual int read_link(rte_eth_link& link) = 0;
    virtual int read_clock(std::uint64_t& ticks) = 0;
    virtual int read_statistics(rte_eth_stats& statistics) = 0;
    virtual std::map<std::string, std::uint64_t> extended_statistics() = 0;

    /// Runs the driver's timers, and returns the gravest event since the last call.
    virtual Event poll() = 0;

    // For workers, once for each burst.
    virtual std::size_t receive(std::uint16_t queue, std::span<rte_mbuf*> mbufs) = 0;
    virtual std::size_t transmit(std::uint16_t queue, std::span<rte_mbuf*> mbufs) = 0;
    virtual int descriptor_status(std::uint16_t queue, std::uint16_t offset) = 0;
    virtual void free_sent(std::uint16_t queue) = 0;
};

/// Throws if the device is not there.
using OpenDriver = std::function<std::unique_ptr<Driver>(const PortPlan&)>;

std::unique_ptr<Driver> open_dpdk_driver(const PortPlan& plan);

}  // namespace hoplax
