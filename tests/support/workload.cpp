#include "tests/support/workload.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <random>

#include "tests/support/frames.hpp"
#include "tools/source/random.hpp"

namespace hoplax::test {

using namespace std::chrono_literals;

std::string Workload::pcap() const {
    Random random(1);
    Random spread(2);
    Random timing(3);
    std::vector<Stamped> frames;
    for (std::uint32_t i = 0; i < std::max(sockets, scattered ? 8192U : 1024U); ++i) {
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
        UdpPacket packet{
            .to_mac = MacAddress(0x70'6163'7002 | device << 40),
            .to = Ipv4Address(
                scattered
                    ? 0x1400'0002 + static_cast<std::uint32_t>(random.below(1'000'000) << 8)
                    : 0xc612'0002 | (network + static_cast<std::uint32_t>(spread.below(networks)))
                                        << 8),
            .from_port = static_cast<std::uint16_t>(random.below(65'536)),
            .options = random.uniform() <= marked_share ? bytes_of(option) : Bytes()};
        packet.payload.resize(size - 42 - packet.options.size());
        packet.to = to_group ? ip("239.1.1.1") : packet.to;
        if (sockets != 0) {
            std::tie(packet.from, packet.from_port) = socket(i % sockets);
        }
        const Bytes frame =
            is_ipv6
                ? Udp6Packet{.to_mac = packet.to_mac,
                             .to = ip6(fmt::format("2001:200:0:{}::2", network)),
                             .from_port = packet.from_port,
                             .options = packet.options.empty() ? Bytes() : ipv6_bytes_of(option),
                             .payload = packet.payload}
                      .frame()
                : packet.frame();
        frames.push_back({0s, vlans == 0 ? frame : tagged(frame, 1 + spread.below(vlans))});
    }
    if (sockets != 0) {
        std::ranges::shuffle(frames, std::mt19937(1));
    }
    return pcap_of(frames);
}

}  // namespace hoplax::test
