#include <net/ethernet.h>

#include "dataplane/forward/parse.hpp"

namespace hoplax::step {
namespace {

/// A first byte that rules out all special addresses.
bool is_global(std::uint8_t first) {
    return static_cast<std::uint8_t>(first - 1) < 0xfd;
}

/// Knows a hop-by-hop header that has our option alone, with a count from 1 on.
class LoneOption {
public:
    explicit LoneOption(std::uint8_t type)
        : words_(std::bit_cast<Words>(hop_by_hop::encode({}, type))) {}

    bool is_at(const std::uint8_t* header) const {
        constexpr std::uint64_t fixed_bits = 0xfffe'0000'ffff'ff00;
        return (load<std::uint64_t>(header) & fixed_bits) == words_[0] &&
               load<std::uint32_t>(header + 12) == words_[1] >> 32 &&
               static_cast<std::int8_t>(header[hop_by_hop::first_offset + Option::hops_offset]) > 0;
    }

private:
    using Words = std::array<std::uint64_t, 2>;

    Words words_;
};

[[gnu::always_inline]] inline void record_lone_option(Packet& packet, const std::uint8_t* option,
                                                      Instant now) {
    const bool is_budget = option[hop_by_hop::timing_offset] != 0;
    packet.time = load_be32(option + hop_by_hop::time_offset);
    packet.set_deadline(due_by(packet.time, is_budget, now),
                        Hops(static_cast<std::int8_t>(option[Option::hops_offset])),
                        option[Option::flags_offset]);
    packet.option_at = ipv6_option::first_offset;
    packet.actions = Action::forward | Actions(Action::spend_budget).only_if(is_budget) |
                     hop_counting_for(packet.flags, 1);
}

}  // namespace

PacketSet read_simple_ip6(Burst& burst, PacketSet packets, const Owners& owners,
                          std::uint8_t ipv6_type) {
    constexpr std::size_t least_transport = 8;
    const Interface& port = *burst.ingresses[0].interface;
    const MacAddress own = port.mac.load(std::memory_order_relaxed);
    const Instant now = burst.now;
    const LoneOption lone(ipv6_type);
    Packet blank{};
    begin_record(blank, 0, {}, port.is_edge.load(std::memory_order_relaxed));
    blank.family = Family::ipv6;
    PacketSet others;
    PacketSet odd;
    PacketSet plain;
    for (const std::size_t i : packets) {
        const Frame frame = burst.frame(i);
        const std::uint8_t* ip = frame.data + EthernetHeader::size;
        const std::size_t length = burst.frame_size[i] - EthernetHeader::size;
        if (burst.frame_size[i] < ipv6_option::front_size + least_transport ||
            frame.ethernet().type() != ETHERTYPE_IPV6 || length != frame.ipv6().total_length() ||
            frame.ipv6().version() != 6) [[unlikely]] {
            others.add(i);
            continue;
        }
        Packet& packet = burst.packet(i);
        std::memcpy(static_cast<void*>(&packet), &blank, offsetof(Packet, next_hop));
        std::size_t transport_at = Ipv6Header::size;
        std::uint8_t protocol = frame.ipv6().next_header();
        if (protocol != IPPROTO_HOPOPTS) {
            plain.add(i);
        } else if (length >= Ipv6Header::size + hop_by_hop::lone_size + least_transport &&
                   lone.is_at(ip + Ipv6Header::size)) [[likely]] {
            record_lone_option(packet, ip + ipv6_option::first_offset, now);
            if (packet.deadline < now.ticks) [[unlikely]] {
                burst.overdue.add_if(is_overdue(packet, now), i);
            }
            protocol = ip[Ipv6Header::size];
            transport_at += hop_by_hop::lone_size;
        }
        if (!has_ports(protocol)) [[unlikely]] {
            others.add(i);
            continue;
        }
        packet.length = static_cast<std::uint16_t>(length);
        packet.in = owners[i];
        packet.transport_at = static_cast<std::uint16_t>(transport_at);
        packet.ports = load<std::uint32_t>(ip + transport_at);
        packet.protocol = protocol;
        packet.tos = frame.ipv6().traffic_class();
        if (frame.ethernet().destination() != own || frame.ipv6().hop_limit() <= 1 ||
            !is_global(ip[8]) || !is_global(ip[24])) [[unlikely]] {
            odd.add(i);
        }
    }
    const PacketSet done = packets - others;
    burst.with_option = burst.with_option | (done - plain);
    burst.everyday = burst.everyday | (done - odd);
    burst.overdue = burst.overdue - others;
    return done;
}

}  // namespace hoplax::step
