#include "tools/traffic/receiver.hpp"

#include <utility>

#include "dataplane/wire/rtp.hpp"
#include "os/line_reader.hpp"
#include "os/log.hpp"
#include "tools/traffic/control_message.hpp"
#include "tools/traffic/stamp.hpp"

namespace hoplax {

using namespace std::chrono_literals;
using wire::Header;
using wire::Kind;

namespace {

std::string name_in(const Inbox::Packet& packet) {
    const auto given = packet.head.subspan(Header::size);
    std::string name(given.begin(), given.end());
    name = trimmed(name.substr(0, wire::max_name));
    std::ranges::replace_if(
        name, [](unsigned char c) { return c < ' ' || c == 0x7f; }, '?');
    return name;
}

bool is_announcement(const Header& header) {
    return header.kind == Kind::hello || header.kind == Kind::end;
}

/// It is only about a flow that is known.
bool is_aside(const Header& header) {
    return header.kind == Kind::probe || header.kind == Kind::lateness;
}

/// In the lab, data may come behind an RTP header.
std::optional<Header> header_in(std::span<const std::uint8_t> head) {
    if (!RtpHeader::starts(head)) {
        return Header::decode(head);
    }
    const auto header = Header::decode(head.subspan(RtpHeader::size));
    return header && (header->kind == Kind::data || header->kind == Kind::warm_up) ? header
                                                                                   : std::nullopt;
}

}  // namespace

Receiver::Receiver(Endpoint local, LogSink& sink, std::size_t max_flows,
                   std::vector<IpAddress> sources)
    : inbox_(local, std::move(sources)),
      sink_(sink),
      max_flows_(max_flows),
      is_group_(local.address.is_multicast()) {}

bool Receiver::receive() {
    return inbox_.read([this](const Inbox::Packet& packet) { read(packet); });
}

void Receiver::check_socket() {
    if (const std::uint64_t now = inbox_.overflows();
        std::exchange(totals_.overflows, now) != now) {
        sink_.overflows(now);
    }
}

void Receiver::read(const Inbox::Packet& packet) {
    const auto header = header_in(packet.head);
    if (!header && !is_group_ && stamp::is_probe(packet)) {
        ++totals_.stamp_probes;
        inbox_.answer(packet, stamp::answer_to(packet), packet.from);
        return;
    }
    if (!header || header->kind == Kind::acknowledgement || header->kind == Kind::probe_reply ||
        header->kind == Kind::path || header->kind == Kind::echo) {
        ++totals_.strays;
        return;
    }
    Flow* flow = flow_for(*header, packet);
    if (flow == nullptr) {
        ++(is_aside(*header) ? totals_.strays : totals_.over_limit);
    } else if (header->kind == Kind::probe) {
        answer_probe(*flow, *header, packet);
    } else if (header->kind == Kind::lateness) {
        take_lateness(*flow, packet);
    } else if (is_announcement(*header)) {
        take_announcement(*flow, *header, packet);
    } else {
        is_group_ ? stay_in_group(*flow, *header, packet) : watch_path(*flow, *header, packet);
    }
    if (flow != nullptr && header->kind == Kind::data) {
        echo(*flow, *header, packet);
        ++flow->received;
        ++totals_.packets;
        totals_.nic_stamped += packet.is_nic_stamped ? 1 : 0;
        totals_.bytes += packet.size;
        sink_.arrival(flow->name,
                      {header->number, header->sent, packet.received, header->sent + header->budget,
                       static_cast<std::uint32_t>(packet.size),
                       packet.option ? std::optional(packet.option->hops.count()) : std::nullopt,
                       packet.option ? packet.option->budget : std::nullopt});
    }
}

Receiver::Flow* Receiver::flow_for(const Header& header, const Inbox::Packet& packet) {
    if (const auto known = flows_.find(header.flow); known != flows_.end()) {
        return &known->second;
    }
    if (flows_.size() == max_flows_ || is_aside(header)) {
        return nullptr;
    }
    ++totals_.flows;
    Flow& flow = flows_[header.flow];
    flow.is_named = is_announcement(header) && !name_in(packet).empty();
    flow.name = unique_name(flow.is_named ? name_in(packet) : packet.from.text());
    sink_.fact(flow.name, flow_fact::Id{header.flow});
    return &flow;
}

/// A second flow of one name numbers its packets anew, so the log must keep the two apart.
std::string Receiver::unique_name(std::string name) {
    for (std::size_t uses = 0; (uses = ++name_uses_[name]) > 1;) {
        name += fmt::format("~{}", uses);
    }
    return name;
}

/// A sender whose address has changed takes all of its flows with it.
void Receiver::follow_sender(Flow& flow, const Endpoint& from) {
    if (flow.peer == from) {
        return;
    }
    Sender former = flow.peer ? std::move(senders_.extract(*flow.peer).mapped()) : Sender{{&flow}};
    const std::vector<Flow*> flows = std::exchange(former.flows, {});
    Sender& sender = senders_.try_emplace(from, std::move(former)).first->second;
    for (Flow* its : flows) {
        its->peer = from;
        sender.flows.push_back(its);
    }
}

void Receiver::take_announcement(Flow& flow, const Header& header, const Inbox::Packet& packet) {
    follow_sender(flow, packet.from);
    if (!flow.is_named && !name_in(packet).empty()) {
        flow.is_named = true;
        sink_.fact(flow.name, flow_fact::Name{unique_name(name_in(packet))});
    }
    flow.wants_echoes |= (header.budget.count() & wire::wants_echoes) != 0 && !is_group_;
    if ((header.budget.count() & wire::sends_budgets) != 0 &&
        !std::exchange(flow.sends_budgets, true)) {
        sink_.fact(flow.name, flow_fact::SendsBudgets{});
    }
    if (header.kind == Kind::hello && header.number > flow.due) {
        flow.due = header.number;
        sink_.fact(flow.name, flow_fact::Due{flow.due});
    }
    if (header.kind == Kind::end && !std::exchange(flow.ended, true)) {
        ++totals_.ended_flows;
        if (const auto& clock = senders_[*flow.peer].clock) {
            sink_.clock(flow.name, *clock);
            sink_.fact(flow.name, flow_fact::FinalClock{*clock});
        }
        sink_.sent(flow.name, header.number);
    }
    if (is_group_) {
        stay_in_group(flow, header, packet);
    }
    const std::chrono::microseconds count(is_group_ && header.kind == Kind::end ? flow.received + 1
                                                                                : 0);
    reply(packet,
          {Kind::acknowledgement, header.flow, static_cast<std::uint32_t>(header.kind), count},
          packet.from);
}

void Receiver::take_lateness(const Flow& flow, const Inbox::Packet& packet) {
    const auto times = wire::numbers_in<3>(packet.head);
    if (!times || flow.peer != packet.from) {
        ++totals_.strays;
        return;
    }
    const auto field = [&](std::size_t place) {
        return std::clamp<Duration>(Duration(times->at(place)), 0s, 24h);
    };
    if (Sender& sender = senders_[packet.from]; !std::exchange(sender.has_told_lateness, true)) {
        for (const Flow* its : sender.flows) {
            sink_.fact(its->name, SenderLateness{field(0), field(1), field(2)});
        }
    }
}

void Receiver::answer_probe(const Flow& flow, const Header& header, const Inbox::Packet& packet) {
    const auto estimate = wire::numbers_in<4>(packet.head);
    if (!estimate || flow.peer != packet.from) {
        ++totals_.strays;
        return;
    }
    const auto answer = wire::encode_message<2>(
        {Kind::probe_reply, header.flow, 0, {}, header.sent},
        {packet.received.time_since_epoch().count(), wall_now().time_since_epoch().count()});
    inbox_.answer(packet, answer, packet.from);

    const auto [at, offset, drift, bound] = *estimate;
    const ClockOffset clock{WallTime(Duration(at)), Duration(offset), drift, Duration(bound)};
    if (!is_plausible(clock)) {
        return;  // the first probe has no estimate yet
    }
    Sender& sender = senders_[packet.from];
    sender.clock = clock;
    // Now and then as well as at the end, which a killed run never reaches.
    if (packet.received - sender.clock_logged_at > 10s) {
        sender.clock_logged_at = packet.received;
        for (const Flow* its : sender.flows) {
            sink_.clock(its->name, clock);
        }
    }
}

/// A sender forgets a member that it does not hear from, so this tells it once a second.
void Receiver::stay_in_group(const Flow& flow, const Header& header, const Inbox::Packet& packet) {
    if (!flow.peer) {
        return;
    }
    Sender& sender = senders_[*flow.peer];
    const auto routers = static_cast<std::uint32_t>(std::max(wire::initial_ttl - packet.ttl, 0));
    const bool has_changed = !sender.told || sender.told->number != routers;
    if (std::chrono::abs(packet.received - sender.told_at) > (has_changed ? 200ms : 1s)) {
        sender.told = {Kind::path, header.flow, routers, 3500ms};
        sender.told_at = packet.received;
        reply(packet, *sender.told, *flow.peer);
    }
}

void Receiver::leave_group() const {
    for (const auto& [endpoint, sender] : senders_) {
        if (sender.told) {
            reply({}, {Kind::path, sender.told->flow, sender.told->number, 1us}, endpoint);
        }
    }
}

void Receiver::watch_path(Flow& flow, const Header& header, const Inbox::Packet& packet) {
    const int routers = std::max(wire::initial_ttl - packet.ttl, 0);
    if (flow.routers != routers) {
        if (flow.routers >= 0 && packet.received - flow.told_at > 1s) {
            log::info("the path of {} now has {} routers, not {}", flow.name, routers,
                      flow.routers);
        }
        flow.routers = routers;
        flow.times_told = 0;
    }
    // Three times, since nothing confirms it.
    if (flow.peer && flow.times_told < 3 &&
        std::chrono::abs(packet.received - flow.told_at) > 200ms) {
        ++flow.times_told;
        flow.told_at = packet.received;
        reply(packet, {Kind::path, header.flow, static_cast<std::uint32_t>(routers)}, *flow.peer);
    }
}

void Receiver::echo(const Flow& flow, Header header, const Inbox::Packet& packet) {
    if (!flow.wants_echoes || !flow.peer || flow.peer->address != packet.from.address) {
        return;
    }
    header.kind = Kind::echo;
    header.budget = std::chrono::floor<std::chrono::microseconds>(
        std::clamp<Duration>(wall_now() - packet.received, 0s, 1h));
    echo_.resize(packet.size);
    header.encode(echo_.data());
    inbox_.answer(packet, echo_, *flow.peer);
}

void Receiver::reply(const Inbox::Packet& packet, const Header& header, Endpoint to) const {
    std::array<std::uint8_t, Header::size> message{};
    header.encode(message.data());
    inbox_.answer(packet, message, to);
}

}  // namespace hoplax
