// The way out: a Path makes a stream's state, finds its branches, and keeps both alive.

#include <random>
#include <utility>

#include "control/streams/transit.hpp"

namespace hoplax::streams {
namespace {

std::uint32_t new_handle() {
    static thread_local std::random_device source;
    return source();
}

}  // namespace

Verdict Transit::take_passing(const Message& message, InterfaceIndex in, int ttl, Duration now) {
    if (!rules_[in].takes_setups) {
        return Ignored::port_closed;
    }
    if (message.type == Message::Type::path) {
        return take_path(message, in, ttl, now);
    }
    const auto place = streams_.find(message.key);
    if (place == streams_.end() || place->second.in != in ||
        place->second.path.hop != message.hop) {
        return Ignored::unknown_stream;
    }
    end(place);
    send_updates(now);
    return std::nullopt;
}

Verdict Transit::take_path(const Message& message, InterfaceIndex in, int ttl, Duration now) {
    if (ttl <= 1) {
        return Ignored::ttl_expired;
    }
    if (rules_[in].faces_hosts && !environment_.leads_to(in, message.key.source)) {
        return Ignored::wrong_source;
    }
    const std::vector<StreamNextHop> next_hops = environment_.next_hops(message.key, in, ttl);
    const auto rate_of = [this](const StreamNextHop& next_hop) {
        return rules_.port_of(next_hop.out).queue.rate.value_or(Spec::highest_rate);
    };
    const StreamNextHop slowest =
        next_hops.empty() ? StreamNextHop{in} : std::ranges::min(next_hops, {}, rate_of);
    if (!path_limit_.allows(in, slowest.out, rate_of(slowest), message.key.source, now)) {
        return Ignored::rate_limit;
    }
    Stream arrived{message, in, ttl, environment_.own_address(in, message.hop.address)};
    const auto known = streams_.find(message.key);
    if ((known == streams_.end() || known->second.in != in) && !has_room_for(message.key, in)) {
        refuse(arrived, {.cause = Refusal::Cause::too_many});
        return std::nullopt;
    }
    Stream& stream = streams_[message.key];
    if (known != streams_.end()) {
        // It now comes another way, and the former one is to let go.
        if (stream.told && stream.path.hop.address != message.hop.address) {
            send_up(stream, upstream(stream, Message::Type::resv_tear));
            stream.told.reset();
        }
        count(stream, -1);
    }
    std::tie(stream.path, stream.in, stream.ttl, stream.own_address) =
        std::tie(arrived.path, arrived.in, arrived.ttl, arrived.own_address);
    count(stream, +1);
    stream.ends = now + message.lifetime();
    follow(stream, next_hops, now);
    // The answer waits for the next Resv, which may bring another count.
    stream.owes_answer = true;
    if (!next_hops.empty() && next_hops.front().is_last) {
        answer(stream, now);
    }
    send_updates(now);
    return std::nullopt;
}

bool Transit::has_room_for(const StreamKey& key, InterfaceIndex in) const {
    const auto of_port = of_interface_.find(in);
    const auto of_source = of_source_.find({in, key.source});
    return (of_port == of_interface_.end() || of_port->second < rules_.settings.max_per_port) &&
           (of_source == of_source_.end() || of_source->second < rules_.settings.max_per_source);
}

void Transit::count(const Stream& stream, int change) {
    of_interface_[stream.in] += change;
    const std::pair source(stream.in, stream.path.key.source);
    of_source_[source] += change;
    if (of_source_[source] == 0) {
        of_source_.erase(source);
    }
}

/// Makes the branches those of the `next_hops`, and sends the Path along each.
void Transit::follow(Stream& stream, const std::vector<StreamNextHop>& next_hops, Duration now) {
    const bool is_tree = stream.path.key.destination.is_multicast();
    std::vector<Branch> former = std::exchange(stream.branches, {});
    std::vector<Branch> left;
    for (const StreamNextHop& next_hop : next_hops) {
        // A unicast stream takes its claim to the new way, so that it keeps its place upstream.
        const auto same = std::ranges::find_if(former, [&](const Branch& one) {
            return !is_tree || one.next_hop.out == next_hop.out;
        });
        Branch& branch = stream.branches.emplace_back(Branch{next_hop, {{}, new_handle()}});
        if (same != former.end()) {
            if (same->next_hop.out != next_hop.out || same->next_hop.next != next_hop.next) {
                left.push_back({same->next_hop, same->own});
            } else {
                branch.own = same->own;
            }
            branch.claims = std::move(same->claims);
            branch.booking = same->booking;
            former.erase(same);
        }
        if (next_hop.is_last) {  // so the receiver need not know of streams
            const Message own = downstream(stream, branch, Message::Type::resv);
            branch.claims.take(own, own.count, now);
        } else {
            branch.own.address =
                environment_.own_address(next_hop.out, stream.path.key.destination);
            environment_.send(downstream(stream, branch, Message::Type::path), next_hop.out,
                              next_hop.next);
        }
    }
    std::ranges::move(former, std::back_inserter(left));
    for (Branch& branch : left) {
        cancel(stream, branch);
        tear(stream, branch);
    }
    if (next_hops.empty() && !is_tree) {
        refuse(stream, {.cause = Refusal::Cause::no_route});
    }
    update_bookings(stream);
}

Transit::Place Transit::end(Place place) {
    Stream& stream = place->second;
    for (Branch& branch : std::exchange(stream.branches, {})) {
        cancel(stream, branch);
        tear(stream, branch);
    }
    stream.told.reset();
    update_bookings(stream);
    count(stream, -1);
    return streams_.erase(place);
}

void Transit::review(Duration now) {
    for (auto place = streams_.begin(); place != streams_.end();) {
        Stream& stream = place->second;
        if (stream.ends <= now || !rules_[stream.in].takes_setups) {
            place = end(place);
            continue;
        }
        bool has_lost_claims = false;
        for (Branch& branch : stream.branches) {
            has_lost_claims |= branch.claims.expire(now);
        }
        const std::vector<StreamNextHop> next_hops =
            environment_.next_hops(place->first, stream.in, stream.ttl);
        // With no way at all it waits for the next Path, since routes come back within moments.
        if (!next_hops.empty() &&
            !std::ranges::equal(next_hops, stream.branches, {}, {}, &Branch::next_hop) &&
            path_limit_.allows(stream.in, next_hops[0].out,
                               rules_.port_of(next_hops[0].out).queue.rate, std::nullopt, now)) {
            follow(stream, next_hops, now);
        } else if (has_lost_claims) {
            update_bookings(stream);
        }
        ++place;
    }
    send_updates(now);
}

void Transit::clear() {
    for (const auto& [key, stream] : std::exchange(streams_, {})) {
        environment_.set_terms(key, std::nullopt);
    }
    of_interface_.clear();
    of_source_.clear();
    untold_.clear();
    admitted_ = barred_ = 0;
    bookings_.reset(rules_);
}

Message Transit::downstream(const Stream& stream, const Branch& branch, Message::Type type) {
    Message message = stream.path;
    message.type = type;
    message.hop = branch.own;
    message.ttl = static_cast<std::uint8_t>(stream.ttl - 1);
    message.count = stream.path.count_on_arrival(stream.ttl) + Count{1, 1};
    return message;
}

void Transit::tear(const Stream& stream, const Branch& branch) {
    if (!branch.next_hop.is_last) {
        environment_.send(downstream(stream, branch, Message::Type::path_tear), branch.next_hop.out,
                          branch.next_hop.next);
    }
}

}  // namespace hoplax::streams
