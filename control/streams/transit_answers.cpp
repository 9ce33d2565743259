// The way back: a Resv is admitted or refused, and the sender and the workers hear of that.

#include <utility>

#include "control/streams/transit.hpp"

namespace hoplax::streams {
namespace {

bool is_bar(const std::optional<StreamTerms>& terms) {
    return terms && terms->ports.none();
}

}  // namespace

void Transit::configure(const Rules& rules) {
    if (rules == rules_) {
        return;
    }
    rules_ = rules;
    bookings_.reset(rules_);
    std::vector<Stream*> admitted;
    for (auto& [key, stream] : streams_) {
        std::ranges::for_each(stream.branches, [](Branch& branch) { branch.booking.reset(); });
        if (stream.is_admitted()) {
            admitted.push_back(&stream);
        }
    }
    std::ranges::sort(admitted, {}, &Stream::admitted_as);
    std::ranges::for_each(admitted, [this](Stream* stream) { update_bookings(*stream); });
    for (const StreamKey& key : bookings_.relevel({})) {
        update_bookings(streams_.at(key));
    }
}

Verdict Transit::take_addressed(const Message& message, Duration now) {
    using enum Message::Type;
    const auto place = streams_.find(message.key);
    if (place == streams_.end()) {
        return Ignored::unknown_stream;
    }
    Stream& stream = place->second;
    const auto branch = std::ranges::find(stream.branches, message.hop.handle,
                                          [](const Branch& one) { return one.own.handle; });
    if (message.type == resv_error ? message.hop != stream.path.hop
                                   : branch == stream.branches.end()) {
        return Ignored::unknown_stream;
    }
    if (message.type == resv) {
        branch->claims.take(message, downstream(stream, *branch, path).count, now);
    } else if (message.type == resv_tear) {
        branch->claims.forget(message.hop.address);
    } else if (message.type == resv_error) {
        for (Branch& one : stream.branches) {
            withdraw(stream, one, message.refusal);
        }
        stream.told.reset();
        stream.refusal = message.refusal;
    } else if (stream.owes_answer || may_send_update(stream.in, now)) {
        Message error = upstream(stream, path_error);
        stream.refusal = error.refusal = message.refusal;
        send_up(stream, error);
        stream.owes_answer = false;
    } else {
        return Ignored::rate_limit;
    }
    update_bookings(stream);
    if (message.type == resv) {
        answer(stream, now);
    }
    send_updates(now);
    return std::nullopt;
}

/// Books the branches that have a claim, and no others.
void Transit::update_bookings(Stream& stream) {
    for (Branch& branch : stream.branches) {
        branch.claims.empty() ? cancel(stream, branch) : book(stream, branch);
    }
    const bool is_admitted = std::ranges::any_of(
        stream.branches, [](const Branch& branch) { return branch.booking.has_value(); });
    if (is_admitted != stream.is_admitted()) {
        admitted_ += is_admitted ? 1 : -1;
        stream.admitted_as = is_admitted ? ++admissions_ : 0;
    }
    if (is_admitted) {
        stream.refusal.reset();
    }
    inform_workers(stream);
    note_update(stream);
}

void Transit::book(Stream& stream, Branch& branch) {
    const StreamKey& key = stream.path.key;
    const Bookings::Booking wanted =
        Bookings::booking_for(key, stream.path.spec, stream.in, branch.next_hop.out, rules_);
    if (branch.booking == wanted) {
        return;
    }
    cancel(stream, branch);
    auto refusal = admitted_ == most_admitted && !stream.is_admitted()
                       ? Refusal{.cause = Refusal::Cause::too_many}
                       : bookings_.book(key, wanted, rules_[stream.in].share);
    if (refusal) {
        refusal->router = stream.own_address;
        withdraw(stream, branch, *refusal);
        refuse(stream, *refusal);
    } else {
        branch.booking = wanted;
    }
}

void Transit::cancel(const Stream& stream, Branch& branch) {
    if (const auto booking = std::exchange(branch.booking, std::nullopt)) {
        bookings_.cancel(stream.path.key, *booking);
    }
}

/// So that the routers beyond do not keep room for what will not come.
void Transit::withdraw(const Stream& stream, Branch& branch, const Refusal& refusal) {
    Message error = downstream(stream, branch, Message::Type::resv_error);
    error.refusal = refusal;
    branch.claims.for_each_node([&](const IpAddress& node) {
        if (!node.is_unspecified()) {
            environment_.send(error, branch.next_hop.out, node);
        }
    });
    branch.claims.clear();
}

void Transit::refuse(Stream& stream, Refusal refusal) {
    ++refusals_.at(static_cast<std::size_t>(refusal.cause));
    Message error = upstream(stream, Message::Type::path_error);
    refusal.router = stream.own_address;
    stream.refusal = error.refusal = refusal;
    send_up(stream, error);
}

std::optional<Answer> Transit::answer_of(const Stream& stream) const {
    std::optional<Answer> all;
    for (const Branch& branch : stream.branches) {
        if (auto its = branch.claims.answer(); its && branch.booking) {
            const Spec& spec = stream.path.spec;
            its->granted =
                std::clamp(its->granted, spec.least, bookings_.rate_of(*branch.booking, spec));
            all = merged(all, *its);
        }
    }
    return all;
}

bool Transit::is_first_for(const Stream& stream) const {
    return stream.path.count.reserving == 0 || rules_[stream.in].faces_hosts;
}

std::optional<StreamTerms> Transit::terms_of(const Stream& stream) const {
    const auto answer = answer_of(stream);
    const bool is_tree = stream.path.key.destination.is_multicast();
    if (!answer) {
        // For the sake of its other branches, a tree's packets come with the option all the same.
        const bool is_barred = is_tree && !stream.branches.empty() && !is_first_for(stream) &&
                               (barred_ < most_barred || is_bar(stream.terms));
        return is_barred ? std::optional(StreamTerms{stream.in}) : std::nullopt;
    }
    // In the middle of a chain of routers that all take part, a stream costs the workers nothing.
    if (!is_first_for(stream) && !rules_.has_streams_only && !is_tree &&
        stream.ttl == stream.path.ttl && !stream.branches.front().next_hop.is_chosen) {
        return std::nullopt;
    }
    const Spec& spec = stream.path.spec;
    // A paid path stays so even if this raises the delay. Set-up does not tell how much had come
    // off, and `link_delay` on top of that could expire packets that are on time.
    const auto least_delay =
        std::chrono::ceil<std::chrono::microseconds>(rules_[stream.in].least_delay);
    StreamTerms terms{.in = stream.in,
                      .hops = Hops(answer->beyond.routers + 1),
                      .is_first = is_first_for(stream),
                      .rate = answer->granted,
                      .burst = std::min(spec.burst, Spec::deepest_bucket(answer->granted)),
                      .least_size = spec.packet_size,
                      .delay = std::max(spec.delay, least_delay),
                      .timing = spec.timing,
                      .flags = spec.flags};
    for (const Branch& branch : stream.branches) {
        if (branch.booking) {
            terms.ports.set(branch.booking->port);
        }
    }
    return terms;
}

void Transit::inform_workers(Stream& stream) {
    if (const auto terms = terms_of(stream); terms != stream.terms) {
        barred_ += (is_bar(terms) ? 1 : 0) - (is_bar(stream.terms) ? 1 : 0);
        environment_.set_terms(stream.path.key, terms);
        stream.terms = terms;
    }
}

/// The first Resv after a Path goes back at once. All others are updates, and take their turn.
void Transit::answer(Stream& stream, Duration now) {
    if (stream.owes_answer && stream.is_admitted()) {
        relevel(now);
        tell(stream);
        stream.owes_answer = false;
    }
}

void Transit::note_update(Stream& stream) {
    if (stream.told != answer_of(stream) && !std::exchange(stream.has_update, true)) {
        untold_[stream.in].push_back(stream.path.key);
    }
}

void Transit::relevel(Duration now) {
    for (const StreamKey& key : bookings_.relevel(now)) {
        note_update(streams_.at(key));
    }
}

void Transit::send_updates(Duration now) {
    relevel(now);
    for (auto& [in, keys] : untold_) {
        for (; !keys.empty(); keys.pop_front()) {
            const auto place = streams_.find(keys.front());
            if (place == streams_.end()) {
                continue;
            }
            Stream& stream = place->second;
            if (stream.told != answer_of(stream)) {
                if (!may_send_update(in, now)) {
                    break;
                }
                tell(stream);
            }
            stream.has_update = false;
        }
    }
}

bool Transit::may_send_update(InterfaceIndex in, Duration now) {
    return update_limit_.allows(in, in, rules_.port_of(in).queue.rate, std::nullopt, now);
}

void Transit::tell(Stream& stream) {
    inform_workers(stream);
    stream.told = answer_of(stream);
    Message message =
        upstream(stream, stream.told ? Message::Type::resv : Message::Type::resv_tear);
    if (stream.told) {
        message.spec.rate = stream.told->granted;
        message.count = message.count + Count{1, 1} + stream.told->beyond;
    }
    send_up(stream, message);
}

Message Transit::upstream(const Stream& stream, Message::Type type) {
    return {.type = type,
            .key = stream.path.key,
            .hop = {stream.own_address, stream.path.hop.handle},
            .refresh = stream.path.refresh,
            .spec = stream.path.spec,
            .count = stream.path.count_on_arrival(stream.ttl)};
}

void Transit::send_up(const Stream& stream, const Message& message) {
    environment_.send(message, stream.in, stream.path.hop.address);
}

}  // namespace hoplax::streams
