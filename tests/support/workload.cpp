#include "tests/support/workload.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <random>

#include "tests/support/frames.hpp"
#include "tools/source/random.hpp"

namespace hoplax::test {
namespace {

using namespace std::chrono_literals;

MacAddress mac_of_device(std::uint64_t device) {
    return MacAddress(0x70'6163'7002 | device << 40);
}

/// The same datagram in IPv6.
Bytes ipv6_frame_for(const Workload& workload, const UdpPacket& packet, const Option& option,
                     Random& random) {
    Udp6Packet wide{.to_mac = packet.to_mac,
                    .to = ip6(fmt::format("2001:200:0:{}::2", workload.network)),
                    .from_port = packet.from_port,
                    .options = packet.options.empty() ? Bytes() : ipv6_bytes_of(option),
                    .payload = packet.payload};
    if (workload.routes.ipv6 != 0) {
        wide.to = ipv6_route_number(static_cast<std::uint32_t>(random.below(workload.routes.ipv6)));
        wide.to.bytes.back() = 2;
    }
    if (workload.varies_sources) {
        const std::uint32_t host = packet.from.bits();
        wide.from = ip6(fmt::format("2001:db8:1:{:x}::{:x}", host >> 16, host & 0xffff));
    }
    return wide.frame();
}

/// Each circuit has three hosts, which hear from servers all over 10.0.0.0/9.
std::vector<Stamped> frames_for_circuits(const Workload& workload) {
    Random random(1);
    std::vector<Stamped> frames;
    for (std::uint32_t i = 0; i < workload.circuits * workload.flows_per_circuit; ++i) {
        const std::uint32_t flow = i % workload.flows_per_circuit;
        int budget = 1 + static_cast<int>(random.below(workload.budgets));
        int hops = 1 + static_cast<int>(random.below(workload.hop_counts));
        // Behind a full port, the backlog would gather in the laxest circuits. So each has a flow
        // of the most urgent kind, and one of the least.
        if (flow >= 3) {
            budget = flow == 3 ? 1 : workload.budgets;
            hops = flow == 3 ? workload.hop_counts : 1;
        }
        const Option option{
            0, Hops(hops), workload.origin + std::chrono::floor<ShortNtp::Duration>(50ms * budget)};
        const bool is_marked = i % 5 + 0.5 < 5 * workload.marked_share;
        UdpPacket packet{
            .to_mac = mac_of_device(workload.device),
            .from = Ipv4Address(0x0a00'0000 + static_cast<std::uint32_t>(random.below(1 << 23))),
            .to = Ipv4Address(route_number(i / workload.flows_per_circuit).bits() + 2 + flow % 3),
            .from_port = static_cast<std::uint16_t>(1024 + random.below(60'000)),
            .options = is_marked ? bytes_of(option) : Bytes()};
        packet.from_port += workload.device;
        packet.payload.resize(workload.frame_size - 42 - packet.options.size());
        frames.push_back({0s, packet.frame()});
    }
    std::ranges::shuffle(frames, std::mt19937(1 + workload.device));
    return frames;
}

}  // namespace

Ipv6Address ipv6_route_number(std::uint32_t number) {
    Ipv6Address address{{0x24}};
    store_be32(&address.bytes[2], number / 8 << 16 | number % 8 * 29);
    return address;
}

std::string Workload::pcap() const {
    if (circuits != 0) {
        return pcap_of(frames_for_circuits(*this));
    }
    Random random(1);
    Random spread(2);
    Random timing(3);
    Random hosts(4);
    std::vector<Stamped> frames;
    for (std::uint32_t i = 0; i < std::max(sockets, routes.ipv4 != 0 ? 8192U : 1024U); ++i) {
        const Duration budget = random_budgets ? 50ms + Duration(random.below(100'000'000))
                                               : Duration(50ms * (1 + random.below(budgets)));
        const Option option{0, Hops(1 + static_cast<int>(random.below(hop_counts))),
                            origin + std::chrono::floor<ShortNtp::Duration>(budget),
                            timing.uniform() <= budget_share
                                ? std::optional(std::chrono::floor<Budget>(budget))
                                : std::nullopt};
        const std::uint64_t draw = random.below(12);
        const std::size_t size =
            frame_size != 0 ? frame_size : (draw < 7 ? 64 : (draw < 11 ? 576 : 1500));
        const std::uint32_t to_network =
            routes.ipv4 != 0
                ? route_number(static_cast<std::uint32_t>(random.below(routes.ipv4))).bits()
                : 0xc612'0000 | (network + static_cast<std::uint32_t>(spread.below(networks))) << 8;
        UdpPacket packet{.to_mac = mac_of_device(device),
                         .to = to_group ? ip("239.1.1.1") : Ipv4Address(to_network + 2),
                         .from_port = static_cast<std::uint16_t>(random.below(65'536)),
                         .options = random.uniform() <= marked_share ? bytes_of(option) : Bytes()};
        packet.payload.resize(size - 42 - packet.options.size());
        if (varies_sources) {  // in 10.0.0.0/9, which no list of rules names
            packet.from =
                Ipv4Address(0x0a00'0000 + static_cast<std::uint32_t>(hosts.below(1 << 23)));
        }
        if (sockets != 0) {
            std::tie(packet.from, packet.from_port) = socket(i % sockets);
        }
        const Bytes frame = hosts.uniform() <= ipv6_share
                                ? ipv6_frame_for(*this, packet, option, hosts)
                                : packet.frame();
        frames.push_back({0s, vlans == 0 ? frame : tagged(frame, 1 + spread.below(vlans))});
    }
    if (sockets != 0) {
        std::ranges::shuffle(frames, std::mt19937(1));
    }
    return pcap_of(frames);
}

}  // namespace hoplax::test
