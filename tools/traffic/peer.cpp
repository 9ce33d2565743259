#include "tools/traffic/peer.hpp"

#include <poll.h>

#include "os/interrupt.hpp"
#include "os/log.hpp"
#include "tools/report/summary.hpp"
#include "tools/traffic/control_message.hpp"

namespace hoplax {
namespace {

using namespace std::chrono_literals;
using std::chrono::steady_clock;
using wire::Header;
using wire::Kind;

constexpr Duration probe_interval = 500ms;
constexpr std::chrono::milliseconds retry_interval = 100ms;
/// Names and counts go a few at a time, so that many flows cannot overflow a queue.
constexpr std::size_t messages_at_once = 32;

/// Not cut short by a request to stop, since the far end must still be told of the end.
bool await_reply(int fd, std::chrono::milliseconds timeout) {
    pollfd watched{fd, POLLIN, 0};
    return poll(&watched, 1, static_cast<int>(timeout.count())) > 0;
}

std::string round_trip_name(const SentFlow& flow) {
    return extended_name(flow.name, " round trip");
}

}  // namespace

Peer::Peer(const std::vector<SentFlow*>& flows, bool sends_probes, const SocketSettings& outgoing)
    : inbox_(outgoing.start_towards(flows.front()->to)),
      receiver_(flows.front()->to),
      sends_probes_(sends_probes),
      // A group's members each have their own clock.
      compare_clocks_(sends_probes && !receiver_.address.is_multicast()) {
    set_ttl(fd(), wire::initial_ttl);
    outgoing.apply_to(fd());
    for (SentFlow* flow : flows) {
        flows_[flow->id] = flow;
        unheard_[Kind::hello].insert(flow->id);
        unheard_[Kind::end].insert(flow->id);
    }
}

bool Peer::greet(Duration patience) {
    for (const auto& [id, flow] : flows_) {
        if (round_trips_ != nullptr) {
            round_trips_->fact(round_trip_name(*flow), flow_fact::Due{flow->due});
        }
    }
    tell_until_heard(Kind::hello, patience);
    if (is_group() && answered_) {
        gather(GroupMembers::most, retry_interval);  // the nearest member answers first
    }
    probe_in_a_row(8);
    next_probe_ = steady_clock::now() + probe_interval;
    return answered_;
}

bool Peer::gather(std::size_t members, Duration patience) {
    for (const auto give_up = steady_clock::now() + patience; members_.members().size() < members &&
                                                              steady_clock::now() < give_up &&
                                                              !interrupt::requested();) {
        announce(Kind::hello, *flows_.begin()->second);
        interrupt::wait({}, retry_interval);
        read_replies();
    }
    return members_.members().size() >= members;
}

void Peer::warn_of_clocks() const {
    Duration deadline = Duration::max();
    for (const auto& [id, flow] : flows_) {
        deadline =
            flow->marking.has_budget() ? deadline : std::min(deadline, flow->marking.deadline);
    }
    if (const auto known = clock();
        known && std::chrono::abs(known->offset) - known->bound > deadline / 10) {
        log::warning(
            "the receiver's clock is {:+.1f} ms from this one (to within {:.1f} ms), which is "
            "large against the deadline of {}; synchronise the hosts and routers with chrony or "
            "PTP, or use --timing budget",
            in_milliseconds(known->offset), in_milliseconds(known->bound), duration_text(deadline));
    }
}

bool Peer::finish(Duration patience, const SenderLateness& lateness) {
    await_echoes(patience);
    await_empty_queues(patience);
    probe_in_a_row(4);
    // The last probe only carries the estimate that the others gave.
    probe_in_a_row(1);
    const bool is_confirmed = tell_until_heard(Kind::end, answered_ ? patience : retry_interval);
    const auto message =
        wire::encode_message<3>({Kind::lateness, flows_.begin()->first, 0, {}, wall_now()},
                                {lateness.p50.count(), lateness.p99.count(), lateness.max.count()});
    for (int copy = 0; answered_ && copy < 2; ++copy) {  // nothing confirms it
        send_to(fd(), message, receiver_);
    }
    return is_confirmed;
}

void Peer::await_echoes(Duration patience) {
    if (round_trips_ == nullptr) {
        return;
    }
    std::uint64_t sent = 0;
    for (const auto& [id, flow] : flows_) {
        round_trips_->sent(round_trip_name(*flow), flow->sent);
        sent += flow->sent;
    }
    for (const auto give_up = steady_clock::now() + patience;
         echoes_ < sent && steady_clock::now() < give_up;) {
        await_reply(fd(), 10ms);
        read_replies();
    }
    if (answered_ && echoes_ == 0 && sent != 0) {
        log::warning("the receiver answers, but no echo came; it may be of an earlier release");
    }
    round_trips_->overflows(inbox_.overflows());
}

void Peer::take_echo(const Header& header, const Inbox::Packet& packet) {
    const SentFlow& flow = *flows_[header.flow];
    if (round_trips_ != nullptr && header.number < flow.sent) {
        ++echoes_;
        round_trips_->arrival(round_trip_name(flow),
                              {header.number, header.sent, packet.received - header.budget,
                               header.sent + 2 * flow.marking.deadline,
                               static_cast<std::uint32_t>(packet.size), std::nullopt});
    }
}

/// The run's own backlog would widen the bound on the clocks at its end.
void Peer::await_empty_queues(Duration patience) {
    const auto give_up = steady_clock::now() + patience;
    for (int tries = 0;
         compare_clocks_ && probe_replies_ != 0 && tries < 20 && steady_clock::now() < give_up;
         ++tries) {
        last_round_trip_ = Duration::max();
        probe_in_a_row(1);
        if (last_round_trip_ - 500us <= 2 * least_round_trip_) {
            return;
        }
    }
}

void Peer::move_to(std::uint32_t interface) {
    inbox_.move_to(interface);
    receiver_.zone = receiver_.zone != 0 ? interface : 0;
}

void Peer::attend() {
    read_replies();
    if (steady_clock::now() >= next_probe_) {
        next_probe_ = steady_clock::now() + probe_interval;
        unheard_[Kind::hello].empty() ? remind() : tell(Kind::hello);
        probe();
    }
}

/// For a receiver that has started anew, or will never hear the end. The flows take turns.
void Peer::remind() {
    constexpr std::size_t at_once = 4;
    for (std::size_t told = 0; sends_probes_ && told < std::min(at_once, flows_.size()); ++told) {
        auto next = flows_.upper_bound(last_reminded_);
        next = next != flows_.end() ? next : flows_.begin();
        last_reminded_ = next->first;
        announce(Kind::hello, *next->second);
    }
}

bool Peer::tell_until_heard(Kind kind, Duration patience) {
    const std::set<std::uint32_t>& unheard = unheard_[kind];
    auto give_up = steady_clock::now() + patience;
    while (!unheard.empty() && steady_clock::now() < give_up &&
           (kind == Kind::end || !interrupt::requested())) {
        const std::size_t before = unheard.size();
        const auto retry = steady_clock::now() + retry_interval;
        tell(kind);
        while (before - unheard.size() < std::min(before, messages_at_once) &&
               steady_clock::now() < retry) {
            await_reply(fd(), 10ms);
            read_replies();
        }
        give_up = unheard.size() < before ? steady_clock::now() + patience : give_up;
    }
    return unheard.empty();
}

void Peer::tell(Kind kind) {
    std::size_t told = 0;
    for (auto id = unheard_[kind].begin(); id != unheard_[kind].end() && told++ < messages_at_once;
         ++id) {
        announce(kind, *flows_[*id]);
    }
}

void Peer::announce(Kind kind, const SentFlow& flow) {
    std::vector<std::uint8_t> message(Header::size);
    const std::uint32_t count = kind == Kind::hello ? std::max(flow.due, flow.sent) : flow.sent;
    const std::chrono::microseconds flags(
        (round_trips_ != nullptr ? wire::wants_echoes : 0) |
        (flow.marking.has_whole_budget() ? wire::sends_budgets : 0));
    Header{kind, flow.id, count, flags, wall_now()}.encode(message.data());
    message.insert(message.end(), flow.name.begin(), flow.name.end());
    send_to(fd(), message, receiver_);
}

void Peer::probe() {
    if (!compare_clocks_ || !answered_) {
        return;
    }
    const ClockOffset known = clock().value_or(ClockOffset());
    const auto message =
        wire::encode_message<4>({Kind::probe, flows_.begin()->first, 0, {}, wall_now()},
                                {known.at.time_since_epoch().count(), known.offset.count(),
                                 known.drift, known.bound.count()});
    send_to(fd(), message, receiver_);
}

void Peer::probe_in_a_row(int count) {
    for (bool heard = compare_clocks_ && answered_; heard && count > 0; --count) {
        const std::uint64_t before = probe_replies_;
        probe();
        for (const auto give_up = steady_clock::now() + 500ms;
             probe_replies_ == before && steady_clock::now() < give_up;) {
            await_reply(fd(), 10ms);
            read_replies();
        }
        heard = probe_replies_ != before;
    }
}

void Peer::read_replies() {
    const auto reader = [this](const Inbox::Packet& packet) { read(packet); };
    for (int round = 0; inbox_.read(reader) && round < 2000; ++round) {
    }
    follow_audience();
}

void Peer::read(const Inbox::Packet& packet) {
    const auto header = Header::decode(packet.head);
    if (!header || !flows_.contains(header->flow)) {
        return;
    }
    if (header->kind == Kind::acknowledgement) {
        take_acknowledgement(*header, packet.from);
    } else if (header->kind == Kind::probe_reply) {
        take_probe_reply(*header, packet);
    } else if (header->kind == Kind::echo) {
        take_echo(*header, packet);
    } else if (header->kind == Kind::path && header->number < wire::initial_ttl) {
        const auto routers = static_cast<int>(header->number);
        is_group() ? members_.note_path(packet.from, routers, header->budget, steady_clock::now())
                   : follow_path(*flows_[header->flow], routers);
    }
}

void Peer::take_probe_reply(const Header& header, const Inbox::Packet& packet) {
    const auto times = wire::numbers_in<2>(packet.head);
    if (!times) {
        return;
    }
    // Cut to 62 bits, so that no difference can overflow.
    const auto time_at = [&](std::size_t place) {
        return WallTime(Duration(times->at(place) & ~(std::int64_t{3} << 62)));
    };
    clocks_.add({header.sent, time_at(0), time_at(1), packet.received});
    last_round_trip_ = packet.received - header.sent;
    least_round_trip_ = std::min(least_round_trip_, last_round_trip_);
    ++probe_replies_;
}

void Peer::take_acknowledgement(const Header& header, const Endpoint& from) {
    answered_ = true;
    if (header.number != static_cast<std::uint32_t>(Kind::end)) {
        unheard_[Kind::hello].erase(header.flow);
        return;
    }
    if (header.budget.count() != 0) {
        members_.note_received(from, header.flow,
                               static_cast<std::uint32_t>(header.budget.count() - 1));
    }
    if (members_.have_all_heard_end(header.flow, steady_clock::now())) {
        unheard_[Kind::end].erase(header.flow);
    }
}

void Peer::follow_audience() {
    if (const auto routers = members_.furthest(steady_clock::now())) {
        for (const auto& [id, flow] : flows_) {
            follow_path(*flow, *routers);
        }
    }
}

void Peer::follow_path(SentFlow& flow, int routers) {
    const int known = flow.marking.hops.count();
    if (flow.marking.follows_path && routers != known) {
        if (&flow == flows_.begin()->second && is_group()) {
            log::info("routers on the way to the furthest receiver: {}", routers);
        } else if (&flow == flows_.begin()->second) {
            log::info("the path now has {} routers, not {}; the hop count follows", routers, known);
        }
        flow.marking.hops = Hops(routers);
    }
}

}  // namespace hoplax
