#include "tools/talk/channel.hpp"

#include "ipopt/socket.hpp"
#include "os/log.hpp"

namespace hoplax::talk {
namespace {

/// An even port and the next, as RFC 3550 wants them, unless the port is given.
std::vector<Inbox> inbox_pair_at(const Endpoint& local, const std::vector<IpAddress>& sources) {
    if (local.port != 0) {
        std::vector<Inbox> pair;
        pair.emplace_back(local, sources, Channel::longest_datagram);
        pair.emplace_back(rtcp_beside(local), sources, Channel::longest_datagram);
        return pair;
    }
    for (int tries = 1;; ++tries) {
        Endpoint free = local;
        free.port = local_endpoint(bound_socket(SOCK_DGRAM, local).get()).port & ~1;
        try {
            return inbox_pair_at(free, sources);
        } catch (const std::system_error&) {
            if (tries == 100) {
                throw;
            }
        }
    }
}

}  // namespace

Channel::Channel(Endpoint local, const std::vector<IpAddress>& sources, const Settings& settings,
                 const Listening& listening, Ledger& ledger)
    : conference(listening, ledger),
      ledger_(ledger),
      local_(local),
      ipv6_option_(settings.ipv6_option),
      inboxes_(inbox_pair_at(local, sources)),
      interface_(settings.outgoing.interface.empty()
                     ? local.zone
                     : index_of_interface(settings.outgoing.interface)) {
    for (Inbox& inbox : inboxes_) {
        settings.outgoing.apply_to(inbox.fd());
        set_ttl(inbox.fd(), wire::initial_ttl);
        // An IPv6 socket sends IPv4 as well.
        set_option(inbox.fd(), IPPROTO_IP, IP_TTL, int{wire::initial_ttl});
        set_option(inbox.fd(), IPPROTO_IP, IP_MTU_DISCOVER, IP_PMTUDISC_DONT);
        inbox.expect_ipv6_option(ipv6_option_);
    }
    local_.port = local_endpoint(inboxes_[0].fd()).port;
    if (settings.key) {
        srtp_.emplace(*settings.key);
    }
}

void Channel::follow_interface() {
    if (interface_.has_returned()) {
        for (Inbox& inbox : inboxes_) {
            inbox.move_to(interface_.index());
        }
    }
    for (auto& [first, zone] : zones_) {
        zone.has_returned();
    }
}

void Channel::read(WallTime start) {
    constexpr int most_rounds = 16;  // so that a flood does not stop the sound
    for (const bool is_rtcp_port : {true, false}) {
        const auto reader = [&](const Inbox::Packet& packet) { take(packet, is_rtcp_port, start); };
        for (int round = 0; round < most_rounds && inboxes_[is_rtcp_port ? 1 : 0].read(reader);
             ++round) {
        }
    }
}

void Channel::take(const Inbox::Packet& packet, bool is_on_rtcp_port, WallTime start) {
    if (packet.size > packet.head.size()) {
        ledger_.count(Drop::too_long);
        return;
    }
    Bytes bytes(packet.head.begin(), packet.head.end());
    if (const auto verdict = srtp_ ? srtp_->unprotect(bytes) : Srtp::Verdict::genuine;
        verdict != Srtp::Verdict::genuine) {
        ledger_.count(verdict == Srtp::Verdict::replayed ? Drop::replayed : Drop::not_authentic);
        return;
    }
    const Delivery delivery{packet.from, packet.received, packet.received - start,
                            packet.size, packet.ttl,      packet.option};
    if (!is_on_rtcp_port && !is_rtcp(bytes)) {
        conference.take_rtp(bytes, delivery);
    } else if (const auto report = conference.take_rtcp(bytes, delivery);
               srtp_ && report && report->extension) {
        srtp_->expect(report->ssrc, report->extension->next_sequence);
    }
}

std::size_t Channel::send_rtp(const RtpPacket& packet, Endpoint to, const Marking& marking,
                              std::uint64_t number) {
    Bytes bytes = packet.bytes();
    send(
        inboxes_[0], bytes, to,
        marking.with_option ? std::optional(marking.option_for(number, wall_now())) : std::nullopt);
    return bytes.size();
}

void Channel::send_rtcp(const RtcpReport& report, Endpoint to) {
    Bytes bytes = report.bytes();
    send(inboxes_[1], bytes, to, std::nullopt);
}

void Channel::send(const Inbox& from, Bytes& bytes, Endpoint to,
                   const std::optional<Option>& option) {
    if (srtp_) {
        srtp_->protect(bytes);
    }
    if (to.zone != 0) {
        to.zone = zones_.try_emplace(to.zone, to.zone).first->second.index();
    }
    SocketAddress address = to.socket_address();
    iovec part{bytes.data(), bytes.size()};
    msghdr message{address.get(), address.size, &part, 1};
    OptionMessage control;
    if (option) {
        control.attach(message, *option,
                       to.address.is_ipv6() ? std::optional(ipv6_option_) : std::nullopt);
    }
    if (sendmsg(from.fd(), &message, MSG_DONTWAIT) < 0) {
        if (ledger_.dropped(Drop::send_failed) == 0) {
            log::warning("cannot send to {}: {}", to.text(), error_text());
        }
        ledger_.count(Drop::send_failed);
    }
}

}  // namespace hoplax::talk
