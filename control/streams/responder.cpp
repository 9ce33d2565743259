#include "control/streams/responder.hpp"

namespace hoplax::streams {

Verdict Responder::take(const Message& message, int link, int ttl, Duration now) {
    // Any more are answered all the same, and time out when the group is left.
    constexpr std::size_t most_remembered = 10'000;
    if (message.type == Message::Type::path_tear) {
        of_groups_.erase(message.key);
        return std::nullopt;
    }
    if (!limit_.allows({}, {}, std::nullopt, message.key.source, now)) {
        return Ignored::rate_limit;
    }
    const Message resv{.type = Message::Type::resv,
                       .key = message.key,
                       .hop = {own_address_(message.hop.address, link), message.hop.handle},
                       .refresh = message.refresh,
                       .spec = message.spec,
                       .count = message.count_on_arrival(ttl)};
    send_(resv, message.hop.address, link);
    if (message.key.destination.is_multicast() &&
        (of_groups_.size() < most_remembered || of_groups_.contains(message.key))) {
        of_groups_[message.key] = {resv, message.hop.address, link, now + message.lifetime()};
    }
    return std::nullopt;
}

void Responder::stay_in(const std::set<IpAddress>& groups, Duration now) {
    std::erase_if(of_groups_, [&](const auto& entry) {
        auto [message, to, link, ends] = entry.second;
        const bool has_left = !groups.contains(message.key.destination);
        if (has_left) {
            message.type = Message::Type::resv_tear;
            send_(message, to, link);
        }
        return has_left || ends <= now;
    });
}

}  // namespace hoplax::streams
