#include "dataplane/forward/classify.hpp"

#include "dataplane/forward/control_traffic.hpp"
#include "dataplane/forward/option_edit.hpp"

namespace hoplax {
namespace {

sched::Packet plain_packet(const Frame& frame, sched::TrafficClass traffic_class, Instant now) {
    sched::Packet packet{};
    packet.handle = frame.mbuf;
    packet.arrival = now.ticks;
    packet.length = static_cast<std::uint16_t>(frame.size() - ethernet_header_size);
    packet.traffic_class = traffic_class;
    return packet;
}

[[gnu::always_inline]] inline sched::Packet ipv4_packet(const Frame& frame, Instant now,
                                                        std::size_t& wrong_length) {
    const Ipv4Header ip = frame.ip();
    const OptionPlace place = place_of_option(ip);
    wrong_length += place.wrong_length ? 1 : 0;
    if (place.offset == 0) {
        return plain_packet(frame, sched::TrafficClass::best_effort, now);
    }
    const Option option = option_at(ip, place.offset);
    if (!option.has(Option::minimum_laxity) && option.hops.lowered() != option.hops) {
        ip.decrement(place.offset + Option::hops_offset);
    }
    sched::Packet packet = plain_packet(frame, sched::TrafficClass::deadline, now);
    packet.deadline = now.widen(option.deadline);
    packet.hops = static_cast<std::int8_t>(option.hops.count());
    packet.discard_expired = option.has(Option::discard_expired);
    packet.minimum_laxity = option.has(Option::minimum_laxity);
    return packet;
}

}  // namespace

std::size_t classify(std::span<const Frame> frames, Instant now, Batch<sched::Packet>& packets) {
    std::size_t wrong_length = 0;
    sched::Packet* packet = packets.data();
    for (const Frame frame : frames) {
        *packet++ = ipv4_packet(frame, now, wrong_length);
    }
    packets.resize(frames.size());
    return wrong_length;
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
    std::size_t wrong_length = 0;
    return ipv4_header_of(frame.bytes())
               ? ipv4_packet(frame, now, wrong_length)
               : plain_packet(frame, sched::TrafficClass::best_effort, now);
}

}  // namespace hoplax
