#include "tools/talk/leg.hpp"

#include "os/log.hpp"

namespace hoplax::talk {

Leg::Leg(const Destination& destination, Channel& channel, std::optional<SampleRate> input)
    : destination_(destination), channel_(channel), mixer_(destination.voice.encoding.rate, {}) {
    channel.conference.add_own(origin_.ssrc);
    if (input && !destination.is_only_heard) {
        talker.emplace(destination.voice, *input, origin_,
                       [this](RtpPacket& packet) { send(packet); });
    }
}

void Leg::send(RtpPacket& packet) {
    packet.contributors.assign(contributors_.begin(), contributors_.end());
    contributors_.clear();
    if (destination_.path) {
        destination_.path->pay(destination_.marking);
    }
    const std::size_t size =
        channel_.send_rtp(packet, destination_.to, destination_.marking, talker->totals().packets);
    if (on_sent) {
        on_sent(size);
    }
}

void Leg::relay(std::span<const Conference::Voice> voices, Duration time, WallTime now) {
    std::vector<const Block*> blocks;
    for (const Conference::Voice& voice : voices) {
        blocks.push_back(voice.block);
        if (voice.block->has_speech() && contributors_.size() < RtpPacket::most_contributors) {
            contributors_.insert(voice.ssrc);
        }
    }
    const std::uint64_t skipped = talker->totals().skipped;
    talker->take(mixer_.mix(blocks, time).samples, now);
    if (talker->totals().skipped != skipped) {
        contributors_.clear();
    }
}

void Leg::report(RtcpReport common) {
    common.ssrc = origin_.ssrc;
    RtcpReport::Extension& extension = *common.extension;
    extension.sent = wall_now();
    if (talker) {
        common.sender = talker->sender_info(extension.sent);
        extension.hold = talker->settings().hold();
        extension.deadline = destination_.marking.deadline;
        extension.next_sequence = talker->next_sequence();
        extension.sends_budgets = destination_.marking.has_whole_budget();
        extension.has_ended = talker->has_ended();
    }
    channel_.send_rtcp(common, rtcp_beside(destination_.to));
}

void Leg::follow_path() {
    Marking& marking = destination_.marking;
    const auto routers = channel_.conference.routers_from(origin_.ssrc);
    if (talker && marking.follows_path && routers && Hops(*routers) != marking.hops) {
        log::info("routers on the way to {}: {}", destination_.to.text(), *routers);
        marking.hops = Hops(*routers);
    }
}

}  // namespace hoplax::talk
