#pragma once

#include <array>

#include "os/address.hpp"
#include "os/net_namespace.hpp"
#include "os/rate.hpp"

/// A hub, with a fast port, and three branches on slow lines:
///
///     head office ---- [hub] ---- carrier ---- 2 Mbit/s ---- 10.1.0.0/24
///      10.0.1.2              10.0.2.2     `--- 4 Mbit/s ---- 10.2.0.0/24
///                                         `--- 8 Mbit/s ---- 10.3.0.0/24
namespace hoplax::hub {

struct Line {
    std::string_view name;
    /// On the wire, with all of Ethernet's overhead.
    Rate rate;
    std::uint8_t network;

    Prefix prefix() const { return {address(0), 24}; }
    /// The carrier is 1, and the branch's two hosts are 2 and 3.
    Ipv4Address address(std::uint8_t host) const {
        return Ipv4Address(static_cast<std::uint32_t>(10 << 24 | network << 16 | host));
    }
    /// A little below the line's, so that the queue forms in the hub.
    Rate shaped_rate() const { return {rate.bits_per_second / 100 * 95}; }
};

inline constexpr std::array<Line, 3> lines{
    {{"oslo", {2'000'000}, 1}, {"bergen", {4'000'000}, 2}, {"narvik", {8'000'000}, 3}}};

/// The branches, in the order of `lines`. Each line is a FIFO of 300 ms in the carrier's Linux.
class Branches {
public:
    /// The `carrier` has its link and its route to the hub already.
    explicit Branches(const NetNamespace& carrier);

    const NetNamespace& at(std::size_t line) const { return places_.at(line); }

private:
    std::array<NetNamespace, lines.size()> places_;
};

}  // namespace hoplax::hub
