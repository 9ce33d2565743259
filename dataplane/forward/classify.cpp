#include "dataplane/forward/classify.hpp"

#include "dataplane/forward/option_edit.hpp"
#include "dataplane/wire/control_traffic.hpp"
#include "dataplane/wire/flow_hash.hpp"

namespace hoplax {
namespace {

sched::Packet plain_packet(const Frame& frame, bool entering) {
    sched::Packet packet{};
    packet.handle = frame.mbuf;
    packet.length = static_cast<std::uint16_t>(frame.size() - ethernet_header_size);
    packet.is_entering = entering;
    packet.traffic_class = sched::TrafficClass::best_effort;
    return packet;
}

/// Returns whether the header has an option of our type but of the wrong length.
bool read_option(Ipv4Header ip, Instant now, sched::Packet& packet) {
    const OptionPlace place = place_of_option(ip);
    if (place.offset != 0) {
        const Option option = option_at(ip, place.offset);
        if (!option.has(Option::minimum_laxity) && option.hops.lowered() != option.hops) {
            ip.decrement(place.offset + Option::hops_offset);
        }
        packet.take_option(option.flags, option.hops, now.widen(option.deadline));
    }
    return place.wrong_length;
}

}  // namespace

std::size_t classify(std::span<const Frame> frames, Instant now, bool entering,
                     Batch<sched::Packet>& packets) {
    std::size_t wrong_length = 0;
    sched::Packet* packet = packets.data();
    for (const Frame frame : frames) {
        *packet = plain_packet(frame, entering);
        wrong_length += read_option(frame.ip(), now, *packet++) ? 1 : 0;
    }
    packets.resize(frames.size());
    return wrong_length;
}

void hash_flows(std::span<sched::Packet> packets) {
    for (sched::Packet& packet : packets) {
        const auto ip = ipv4_header_of(Frame::of(static_cast<rte_mbuf*>(packet.handle)).bytes());
        packet.flow = ip ? static_cast<std::uint16_t>(flow_hash(*ip, 0)) : 0;
    }
}

std::size_t strip(std::span<sched::Packet> packets) {
    std::size_t stripped = 0;
    for (sched::Packet& packet : packets) {
        Frame frame = Frame::of(static_cast<rte_mbuf*>(packet.handle));
        if (packet.traffic_class == sched::TrafficClass::deadline && remove_options(frame)) {
            packet.length = static_cast<std::uint16_t>(frame.size() - ethernet_header_size);
            ++stripped;
        }
    }
    return stripped;
}

sched::Packet classify_from_linux(const Frame& frame, Instant now) {
    sched::Packet packet = plain_packet(frame, true);
    if (const auto ip = ipv4_header_of(frame.bytes())) {
        read_option(*ip, now, packet);
    }
    hash_flows({&packet, 1});
    return packet;
}

}  // namespace hoplax
