#include "tools/talk/reserve.hpp"

#include <cmath>

namespace hoplax::talk {
namespace {

/// From a leg's payloads to its rate, and back.
struct PacketCost {
    PacketCost(const Destination& destination, const TerminalPlan& plan)
        : packets_per_second(1 / in_seconds(destination.voice.packet_time)) {
        constexpr std::size_t rtp_header = 12;
        constexpr std::size_t srtp_tag = 10;
        const std::size_t contributors = plan.is_gateway ? RtpPacket::most_contributors : 0;
        headers = wire::ip_overhead(destination.to.family(), false) + rtp_header +
                  4 * contributors +
                  (plan.channels.key ? srtp_tag + plan.channels.key->identifier.size() : 0);
    }

    Rate rate_for(std::size_t payload) const {
        return with_clock_margin(8 * static_cast<double>(headers + payload) * packets_per_second);
    }

    /// The most, up to `wanted`, that keeps within the rate.
    std::size_t payload_at(Rate rate, std::size_t wanted) const {
        while (wanted != 0 && rate_for(wanted) > rate) {
            --wanted;
        }
        return wanted;
    }

    double packets_per_second;
    std::size_t headers = 0;
};

streams::Spec spec_of(const Destination& destination, const PacketCost& cost, std::size_t payload,
                      const StreamRequest& request) {
    streams::Spec spec =
        request.spec_for(cost.rate_for(payload), static_cast<std::uint32_t>(cost.headers + payload),
                         destination.marking);
    if (!spec.is_elastic()) {
        return spec;
    }
    const Talker::Settings& voice = destination.voice;
    if (voice.encoding.codec != Encoding::Codec::opus) {
        throw InputError("--least-rate needs --codec opus, since {} has only one rate",
                         voice.encoding.name());
    }
    constexpr double least_opus_bits_per_second = 6000;
    const auto least = static_cast<std::size_t>(
        std::ceil(least_opus_bits_per_second / 8 * in_seconds(voice.packet_time)));
    if (spec.least < cost.rate_for(least)) {
        throw InputError("--least-rate: with its headers, opus needs {}kbit or more",
                         (cost.rate_for(least).bits_per_second + 999) / 1000);
    }
    spec.max_packet_size = spec.packet_size;
    spec.packet_size =
        static_cast<std::uint16_t>(cost.headers + cost.payload_at(spec.least, payload));
    return spec;
}

}  // namespace

std::unique_ptr<Reservations> reserve_for(Terminal& terminal, const StreamRequest& request,
                                          const std::string& socket) {
    std::vector<streams::Request> requests;
    std::vector<std::function<void(Rate)>> followers;
    for (Leg& leg : terminal.legs()) {
        if (!leg.talker) {
            continue;
        }
        const Destination& destination = leg.destination();
        const PacketCost cost(destination, terminal.plan());
        const std::size_t payload =
            payload_for(destination.voice.encoding, destination.voice.packet_time);
        requests.push_back(stream_request(leg.channel().fd(), destination.to,
                                          terminal.plan().channels.outgoing.interface,
                                          spec_of(destination, cost, payload, request)));
        followers.emplace_back([&talker = *leg.talker, cost, payload](Rate granted) {
            talker.limit_payload(cost.payload_at(granted, payload));
        });
    }
    if (requests.empty()) {
        throw InputError("--reserve is for what is sent, so it needs --in or --gateway");
    }
    return std::make_unique<Reservations>(
        socket, std::move(requests),
        [followers](std::size_t leg, Rate granted) { followers[leg](granted); });
}

}  // namespace hoplax::talk
