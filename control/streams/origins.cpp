#include "control/streams/origins.hpp"

#include <utility>

#include "os/error.hpp"

namespace hoplax::streams {
namespace {

constexpr std::chrono::milliseconds first_retry(200);
constexpr std::chrono::milliseconds time_per_path(10);
/// Nothing repeats a tear, so they go no faster than a router takes them.
constexpr std::size_t tears_at_once = 50;

}  // namespace

Outcome Origins::Stream::outcome(Duration now) const {
    // A tree's nearest branch answers first.
    constexpr std::chrono::milliseconds time_for_a_tree(400);
    using enum Outcome::State;
    if (path.key.destination.is_multicast() && now < asked_at + time_for_a_tree) {
        return {.path_delay = path_delay};
    }
    if (const auto answer = claims.answer()) {
        return {admitted, std::clamp(answer->granted, path.spec.least, path.spec.rate),
                answer->beyond, refusal, path_delay};
    }
    return {refusal ? refused : (now < asked_at + patience ? pending : unanswered),
            {},
            {},
            refusal,
            path_delay};
}

Outcome Origins::reserve(const StreamKey& key, const Spec& spec, int link, Duration now,
                         std::optional<uid_t> user) {
    if (streams_.size() == most && !streams_.contains(key)) {
        throw Failure("this host has {} streams, which is the limit", most);
    }
    const auto user_of = [](const auto& entry) { return entry.second.user; };
    if (user && !streams_.contains(key) &&
        std::ranges::count(streams_, user, user_of) >= most_of_a_user) {
        throw Failure("this user has {} streams, which is the limit", most_of_a_user);
    }
    const auto [place, is_new] = streams_.try_emplace(key);
    Stream& stream = place->second;
    if (is_new || stream.asked != spec || stream.link != link) {
        const Hop own = is_new ? Hop{key.source, handles_()} : stream.path.hop;
        stream = {.path = {.key = key,
                           .hop = own,
                           .spec = spec.paying(spec.path_delay.value_or(Duration()))},
                  .link = link,
                  .asked_at = now,
                  .retry = first_retry,
                  .user = user,
                  .asked = spec,
                  .path_delay = spec.path_delay != Duration() ? spec.path_delay : std::nullopt};
        follow_path(stream);
        send_path(stream, now);
    }
    stream.user = user;
    return stream.outcome(now);
}

bool Origins::release(const StreamKey& key) {
    const auto gone = streams_.extract(key);
    if (gone) {
        gone.mapped().path.type = Message::Type::path_tear;
        tears_.emplace_back(gone.mapped().path, gone.mapped().link);
        send_tears();
    }
    return !gone.empty();
}

void Origins::send_tears() {
    for (; !tears_.empty() && tears_sent_ < tears_at_once; tears_.pop_front(), ++tears_sent_) {
        send_(tears_.front().first, tears_.front().second);
    }
}

void Origins::release_if(const std::function<bool(const StreamKey&)>& is_over) {
    for (auto place = streams_.begin(); place != streams_.end();) {
        if (const StreamKey key = place++->first; is_over(key)) {
            release(key);
        }
    }
}

Verdict Origins::take(const Message& message, Duration now) {
    const auto place = streams_.find(message.key);
    if (place == streams_.end() || place->second.path.hop.handle != message.hop.handle) {
        return Ignored::unknown_stream;
    }
    Stream& stream = place->second;
    const bool is_tree = message.key.destination.is_multicast();
    if (message.type == Message::Type::resv_tear) {
        stream.claims.forget(message.hop.address);
        return std::nullopt;
    }
    if (message.type == Message::Type::resv) {
        stream.claims.take(message, {}, now);
        stream.refusal = is_tree ? stream.refusal : std::nullopt;
    } else {
        stream.claims = is_tree ? stream.claims : Claims();
        stream.refusal = message.refusal;
        stream.refused_at = now;
    }
    // An update that no Path drew must not put off the refresh.
    if (std::exchange(stream.retry, {}) != Duration()) {
        stream.next_path = now + jittered(stream.path.refresh);
    }
    return std::nullopt;
}

void Origins::refresh(Duration now) {
    tears_sent_ = 0;
    send_tears();
    for (auto& [key, stream] : streams_) {
        stream.claims.expire(now);
        if (now > stream.refused_at + 2 * stream.path.refresh) {
            stream.refusal.reset();
        }
        if (now >= stream.next_path) {
            send_path(stream, now);
        }
    }
}

void Origins::follow_paths(Duration now) {
    for (auto& [key, stream] : streams_) {
        if (follow_path(stream)) {
            // Many streams may share the path, and routers take only so many Paths a second.
            const auto spread = std::min<Duration>(streams_.size() * time_per_path, refresh_);
            stream.next_path = std::min(stream.next_path, now + jittered(spread));
        }
    }
}

bool Origins::follow_path(Stream& stream) const {
    if (stream.asked.path_delay || !find_path_delay_) {
        return false;
    }
    const std::optional<Duration> found = find_path_delay_(stream);
    const std::optional<Duration>& held = stream.path_delay;
    // Each discovery gives a slightly different figure, which is not worth a Path.
    if (found == held ||
        (found && held && std::chrono::abs(*found - *held) < stream.asked.delay / 200)) {
        return false;
    }
    stream.path_delay = found;
    stream.path.spec = stream.asked.paying(found.value_or(Duration()));
    return true;
}

void Origins::send_path(Stream& stream, Duration now) {
    stream.path.refresh = refresh_;
    send_(stream.path, stream.link);
    const Duration wait = std::max<Duration>(stream.retry, first_retry);
    stream.next_path = now + std::min(wait, jittered(refresh_));
    stream.retry = std::min(wait * 3 / 2, refresh_);
}

/// So that refreshes do not fall into step (RFC 2205, section 3.7).
Duration Origins::jittered(Duration time) {
    return from_seconds(in_seconds(time) * std::uniform_real_distribution(0.5, 1.5)(jitter_));
}

}  // namespace hoplax::streams
