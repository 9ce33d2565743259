#pragma once

#include <string>

#include "ipopt/short_ntp.hpp"
#include "os/address.hpp"

namespace hoplax::test {

/// Of the /24 networks from 20.0.0.0 on.
constexpr Ipv4Address route_number(std::uint32_t number) {
    return Ipv4Address(0x1400'0000 + (number << 8));
}

/// Of /48 networks within 2400::/16, of which each /32 has eight, as in the Internet's table.
Ipv6Address ipv6_route_number(std::uint32_t number);

/// The frames of the file that net_pcap loops. Each deadline is a budget from `origin`.
struct Workload {
    int hop_counts = 8;
    /// Any from 50 to 150 ms. Otherwise there are so many, 50 ms apart.
    bool random_budgets = false;
    int budgets = 3;
    double marked_share = 1;
    /// Of those, with a budget in place of a deadline.
    double budget_share = 0;
    /// Zero is IMIX: 64, 576 and 1500 bytes, as 7 to 4 to 1.
    std::size_t frame_size = 64;
    /// The network behind the port that they leave by: 198.18.N.0/24.
    std::uint32_t network = 1;
    /// They are spread over so many, from that one on.
    std::uint32_t networks = 1;
    /// In its place, to any of the first so many routes of `route_number` and `ipv6_route_number`.
    ByFamily<std::uint32_t> routes;
    /// These go to 2001:200:0:N::/64 in place of that network, in frames that are 20 bytes longer,
    /// or 28 with the option.
    double ipv6_share = 0;
    /// Each frame is from a host of its own.
    bool varies_sources = false;
    /// To 239.1.1.1 in its place.
    bool to_group = false;
    /// They are spread over so many VLANs, from 1 on, whose tag comes on top of `frame_size`.
    std::uint16_t vlans = 0;
    /// One frame from each of so many sockets, as `socket` numbers them, in random order.
    std::uint32_t sockets = 0;
    /// One frame of each of `flows_per_circuit` flows to each of the first so many networks of
    /// `route_number`, in random order. Of each five flows in turn, the same share is marked.
    std::uint32_t circuits = 0;
    std::uint32_t flows_per_circuit = 5;
    /// Which net_pcap device of its process reads them.
    std::uint64_t device = 0;
    /// Zero, where the benchmark adds the time as they arrive.
    ShortNtp origin;

    /// As many streams as a router keeps for one host.
    static constexpr std::uint32_t sockets_per_host = 1000;

    static std::pair<Ipv4Address, std::uint16_t> socket(std::uint32_t number) {
        return {Ipv4Address(0x0a00'0102 + number / sockets_per_host),
                20'000 + number % sockets_per_host};
    }

    std::string pcap() const;
};

}  // namespace hoplax::test
