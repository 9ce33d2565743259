#include "dataplane/forward/key_flows.hpp"

#include <array>
#include <random>

#include "dataplane/forward/frame.hpp"
#include "dataplane/wire/contents.hpp"

namespace hoplax {
namespace {

using FlowSecrets = std::array<std::uint64_t, 4>;

FlowSecrets flow_secrets_from(std::uint64_t seed) {
    std::mt19937_64 random(seed);
    return {random() | 1, random(), random(), random()};
}

FlowSecrets flow_secrets = [] {
    std::random_device device;
    return flow_secrets_from(std::uint64_t{device()} << 32 | device());
}();

/// Both halves of the product, so that each bit of a factor counts for all bits. A CRC would be as
/// quick, but what collides under one seed would collide under all.
std::uint64_t folded_product(std::uint64_t a, std::uint64_t b) {
    // With a 128-bit type, GCC 12 takes twice the registers.
    std::uint64_t high = 0;
    asm("mulq %2" : "+a"(a), "=d"(high) : "rm"(b) : "cc");
    return a ^ high;
}

/// With one product alone, some seeds would put a run of addresses into a few queues.
std::uint32_t sixteen_bits_of(std::uint64_t folded) {
    return static_cast<std::uint32_t>(folded * flow_secrets[0] >> 48);
}

std::uint32_t flow_key_of(std::uint64_t host, std::uint64_t addresses, std::uint64_t rest) {
    return sixteen_bits_of(folded_product(host, flow_secrets[1])) << 16 |
           sixteen_bits_of(folded_product(addresses ^ flow_secrets[2], rest ^ flow_secrets[3]));
}

std::uint64_t ports_with_protocol(std::uint32_t ports, std::uint8_t protocol) {
    return (std::uint64_t{protocol} << 32 | ports) << 24;
}

/// The same, in one load.
std::uint64_t ports_with_protocol(const Packet& packet) {
    static_assert(offsetof(Packet, protocol) == offsetof(Packet, ports) + sizeof packet.ports);
    return load<std::uint64_t>(reinterpret_cast<const std::byte*>(&packet) +
                               offsetof(Packet, ports))
           << 24;
}

[[gnu::always_inline]] inline std::uint32_t flow_key_of(IpHeader ip, std::uint64_t rest,
                                                        bool by_destination) {
    const std::uint8_t* addresses = ip.addresses().data();
    if (!ip.is_ipv6()) {
        return flow_key_of(load<std::uint32_t>(addresses + (by_destination ? 4 : 0)),
                           load<std::uint64_t>(addresses), rest);
    }
    const auto condensed = [](const std::uint8_t* address) {
        return folded_product(load<std::uint64_t>(address) ^ flow_secrets[2],
                              load<std::uint64_t>(address + 8) ^ flow_secrets[3]);
    };
    const std::uint64_t source = condensed(addresses);
    const std::uint64_t destination = condensed(addresses + sizeof(Ipv6Address));
    return flow_key_of(by_destination ? destination : source, source + std::rotl(destination, 1),
                       rest);
}

/// For what Linux sent within tags, or is not IP. Its record says nothing of its headers.
[[gnu::noinline]] std::uint32_t flow_key_of_unread(Frame frame, bool by_destination) {
    const Contents contents(frame.bytes());
    if (const auto ip = contents.ip()) {
        const Transport transport = ip->transport();
        return flow_key_of(*ip, ports_with_protocol(htonl(transport.ports()), transport.protocol),
                           by_destination);
    }
    if (frame.size() < EthernetHeader::size) {
        return 0;
    }
    const std::uint64_t source = frame.ethernet().source().bits();
    const std::uint64_t destination = frame.ethernet().destination().bits();
    return flow_key_of(by_destination ? destination : source, source,
                       destination << 16 | contents.type);
}

std::uint32_t flow_key_of_any(const Packet& packet, bool by_destination) {
    const Frame frame = Frame::of(packet);
    const IpHeader ip(packet.family, frame.data + EthernetHeader::size);
    if (packet.is_fragment) {
        // In IPv6 only the first one names the protocol.
        const std::uint8_t protocol = ip.is_ipv6() ? +IPPROTO_FRAGMENT : packet.protocol;
        return flow_key_of(ip, ports_with_protocol(0, protocol), by_destination);
    }
    return packet.transport_at == 0 ? flow_key_of_unread(frame, by_destination)
                                    : flow_key_of(ip, ports_with_protocol(packet), by_destination);
}

[[gnu::noinline]] void key_any_flow(Packet& packet, bool by_destination) {
    packet.flow = flow_key_of_any(packet, by_destination);
}

[[gnu::always_inline]] inline void key_flow(Packet& packet, bool by_destination) {
    if (packet.family != Family::ipv4 || packet.is_fragment || packet.transport_at == 0)
        [[unlikely]] {
        key_any_flow(packet, by_destination);
        return;
    }
    packet.flow = flow_key_of({Family::ipv4, Frame::of(packet).ipv4().data()},
                              ports_with_protocol(packet), by_destination);
}

[[gnu::noinline]] void key_each_flow(std::span<Packet* const> packets, bool by_destination) {
    for (Packet* packet : packets) {
        key_flow(*packet, by_destination);
    }
}

}  // namespace

void key_flows(std::span<Packet* const> packets, bool hosts_are_destinations) {
    // Many calls are for one packet, whose key costs little more than to set up the loop.
    packets.size() == 1 ? key_flow(*packets[0], hosts_are_destinations)
                        : key_each_flow(packets, hosts_are_destinations);
}

void seed_flow_keys(std::uint64_t seed) {
    flow_secrets = flow_secrets_from(seed);
}

}  // namespace hoplax
