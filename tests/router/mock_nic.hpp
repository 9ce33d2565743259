#pragma once

#include <rte_ethdev.h>

#include <atomic>
#include <deque>
#include <set>

#include "dataplane/device/driver.hpp"
#include "dataplane/instant.hpp"

namespace hoplax::test {

/// A NIC that behaves as its DPDK driver's source says, on a link whose time the test moves.
struct MockNic {
    struct Frame {
        rte_mbuf* mbuf;
        std::size_t size;
        sched::Ticks sent_at = sched::never;
        /// It was copied into its descriptor.
        bool is_inlined = false;
    };

    /// Each count is of the packets since it was set up.
    struct Ring {
        std::size_t descriptors = 0;
        rte_eth_txconf conf{};
        /// From the first that is not freed.
        std::deque<Frame> frames;
        std::size_t freed = 0;
        std::size_t started = 0;
        std::size_t completed = 0;

        std::size_t given() const { return freed + frames.size(); }
    };

    explicit MockNic(std::string driver_name) : driver(std::move(driver_name)) {}

    /// Throws while it is not `present`.
    std::unique_ptr<Driver> open();

    /// Sends what the link has time for until `now`, from each ring in turn.
    void run_until(sched::Ticks now);

    bool is(std::string_view name) const { return driver.find(name) != std::string::npos; }
    bool takes(MacAddress destination) const;

    // The test sets these.
    std::string driver;
    /// DPDK's, for the device.
    std::string arguments;
    bool present = true;
    /// Zero is a link that is paused.
    double bits_per_second = 1e9;
    /// From a frame's end until the device says so.
    sched::Ticks latency = 0;
    /// Called as each frame starts.
    std::function<void(const Frame&, sched::Ticks)> on_wire;
    std::function<std::uint64_t()> clock;
    std::deque<rte_mbuf*> incoming;
    Driver::Event event = Driver::Event::none;
    /// Only the driver's timer finds this out.
    bool has_hung = false;
    /// A VF's PF does not answer.
    std::atomic<bool> is_deaf = false;
    std::uint64_t missed = 0;
    unsigned linux_link = 0;
    /// A VF's host has fixed its MAC.
    bool refuses_macs = false;
    int times_opened = 0;

    // The driver sets these.
    struct State {
        bool is_started = false;
        std::size_t receive_queues = 0;
        std::uint16_t mtu = 1500;
        bool link_is_up = false;
        bool stamps_frames = false;
        bool autonegotiates = true;
        bool takes_all_groups = false;
        MacAddress mac{0x0100'0000'0002};
        std::set<std::uint64_t> extra_macs;
        std::vector<MacAddress> groups;
        std::set<std::uint16_t> vlans;
    } state;
    std::vector<Ring> rings;

private:
    sched::Ticks free_at_ = 0;
    std::size_t turn_ = 0;
};

}  // namespace hoplax::test
