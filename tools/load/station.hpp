#pragma once

#include <map>

#include "control/kernel/netlink.hpp"
#include "os/net_namespace.hpp"
#include "tools/load/frame_view.hpp"

namespace hoplax::loadgen {

/// The host that a generator or a receiver is to its link. It is Linux, on a TAP interface in a
/// namespace of its own, so ARP, ND and ping work, and so does all that `send` and `recv` tell each
/// other. It can reach nothing but its device.
class Station {
public:
    struct Plan {
        std::vector<Prefix> addresses;
        std::optional<std::uint16_t> vlan;
    };

    Station(Plan plan, MacAddress mac, std::uint16_t mtu);

    const Plan& plan() const { return plan_; }
    bool has(const IpAddress& address) const {
        return std::ranges::count(plan_.addresses, address, &Prefix::address) != 0;
    }
    bool is_on(const FrameView& frame) const { return frame.vlan == plan_.vlan.value_or(0); }

    /// The multicast that it needs to get.
    std::vector<MacAddress> groups() const;

    /// Sockets that `work` makes are the station's.
    decltype(auto) inside(auto work) const { return place_.inside(work); }

    /// Has Linux ask for the neighbour. Returns its address once that is known.
    std::optional<MacAddress> look_for(const IpAddress& neighbour);

    /// What Linux sends to `host` goes to this neighbour.
    void send_by(const IpAddress& host, MacAddress next_hop);

    /// Gives Linux a frame from the link. Any answer goes back the way that it came.
    void deliver(std::span<std::uint8_t> bytes, const FrameView& frame);

    /// The next frame that Linux has for the link. It holds until the next call. Empty if there is
    /// none.
    std::span<const std::uint8_t> collect();

private:
    void configure(MacAddress mac, std::uint16_t mtu);

    Plan plan_;
    NetNamespace place_;
    Netlink netlink_;
    Descriptor tap_;
    int link_ = 0;
    std::map<IpAddress, MacAddress> next_hops_;
    std::vector<std::uint8_t> outgoing_;
};

}  // namespace hoplax::loadgen
