#include "control/hops/discovery.hpp"

#include <algorithm>
#include <utility>

#include "os/error.hpp"

namespace hoplax {
namespace {

using namespace std::chrono_literals;

constexpr int full_ttl = 255;
constexpr int rounds = 3;
constexpr auto probe_spacing = 5ms;
constexpr auto longest_wait = 800ms;

/// They span a few frames of video, so that some are likely to pass between its bursts.
constexpr int timing_probes = 8;
constexpr auto timing_spacing = 10ms;

}  // namespace

Discovery::Discovery(EventLoop& loop, IpAddress target, HopMethod method, EchoFlow flow, Done done,
                     Permit permit)
    : loop_(loop),
      target_(target),
      wanted_(method),
      method_(method == HopMethod::any ? HopMethod::ttl : method),
      done_(std::move(done)),
      permit_(std::move(permit)),
      socket_(target, flow) {
    answers_ = loop_.on_readable(socket_.fd(), [this] {
        // A host that answers without end must neither keep the loop here, nor put the end off.
        std::optional<EchoSocket::Answer> answer;
        for (int count = 0; count < 64 && (answer = socket_.read()); ++count) {
            take(*answer);
        }
        if (!count_ && is_certain()) {
            start_timing();
        } else if (timed_ >= timing_probes && !target_.is_multicast()) {
            answers_.reset();
            after(0s, &Discovery::end_timing);
        }
    });
    start_round();
}

void Discovery::after(std::chrono::nanoseconds delay, void (Discovery::*step)()) {
    timer_ = loop_.after(delay, [this, step] { (this->*step)(); });
}

void Discovery::start_round() {
    ++round_;
    to_send_.assign(hosts_.empty() || method_ != HopMethod::ttl ? 1 : 0, full_ttl);
    for (int ttl = 1; method_ == HopMethod::ttl && ttl <= max_ttl; ++ttl) {
        if (!routers_.contains(ttl)) {
            to_send_.push_back(ttl);
        }
    }
    after(0s, &Discovery::send_next);
}

void Discovery::send_next() {
    // A host that a TTL has reached needs no higher one. A group may have members further on.
    const auto known = target_.is_multicast() || count_ ? std::nullopt : count_by(HopMethod::ttl);
    std::erase_if(to_send_, [&](int ttl) { return known && ttl > *known; });
    if (to_send_.empty()) {
        after(time_for_answers(), count_ ? &Discovery::end_timing : &Discovery::end_round);
        return;
    }
    if (!permit_ || permit_()) {
        const int ttl = to_send_.front();
        to_send_.pop_front();
        probes_.push_back({ttl, Clock::now()});
        if (const int error = socket_.send(static_cast<std::uint16_t>(probes_.size()), ttl,
                                           method_ == HopMethod::record_route && !count_)) {
            refusal_ = error_text(error);
        }
    }
    after(count_ ? timing_spacing : probe_spacing, &Discovery::send_next);
}

Duration Discovery::time_for_answers() const {
    const bool has_heard_all = count_ || (!hosts_.empty() && !target_.is_multicast());
    return has_heard_all ? std::clamp<Duration>(3 * first_reply_, 100ms, longest_wait)
                         : longest_wait;
}

void Discovery::take(const EchoSocket::Answer& answer) {
    constexpr std::size_t most_members = 1024;
    if (answer.sequence == 0 || answer.sequence > probes_.size()) {
        return;
    }
    const Probe& probe = probes_[answer.sequence - 1];
    if (answer.kind == EchoSocket::Answer::Kind::time_exceeded) {
        routers_[probe.ttl] = answer.from;
    } else if (answer.kind == EchoSocket::Answer::Kind::unreachable) {
        refusal_ = fmt::format("{} says that it is unreachable", answer.from.text());
    } else if (hosts_.size() < most_members) {
        first_reply_ = hosts_.empty() ? Clock::now() - started_ : first_reply_;
        Evidence& host = hosts_[target_.is_multicast() ? answer.from : target_];
        host.least_ttl = std::min(host.least_ttl, probe.ttl);
        host.least_round_trip =
            std::min<Duration>(host.least_round_trip, Clock::now() - probe.sent);
        timed_ += count_ && probe.ttl == full_ttl ? 1 : 0;
        host.reply_ttl = answer.ttl;
        if (const auto own = std::ranges::find(answer.recorded, answer.from);
            own != answer.recorded.end()) {
            host.recorded_routers = own - answer.recorded.begin();
        }
    }
}

std::optional<int> Discovery::count_by(HopMethod method) const {
    std::optional<int> greatest;
    for (const auto& [address, host] : hosts_) {
        std::optional<int> count = host.recorded_routers;
        if (method == HopMethod::ttl) {
            count = host.least_ttl <= max_ttl ? std::optional(host.least_ttl - 1) : std::nullopt;
        } else if (method == HopMethod::reply_ttl) {
            constexpr std::array usual{32, 64, 128, 255};
            count = *std::ranges::lower_bound(usual, host.reply_ttl) - host.reply_ttl;
        }
        greatest = std::max(greatest, count);
    }
    return greatest;
}

/// Without the last router's word, the probe that should have drawn it may merely have been lost.
bool Discovery::is_certain() const {
    const auto count = count_by(method_);
    return count && !target_.is_multicast() &&
           (method_ != HopMethod::ttl || count == 0 || routers_.contains(*count));
}

void Discovery::end_round() {
    const auto count = count_by(method_);
    const bool hopeless = hosts_.empty() && !refusal_.empty();
    if (!is_certain() && round_ < rounds && !hopeless) {
        start_round();
    } else if (count) {
        start_timing();
    } else if (wanted_ == HopMethod::any && !hosts_.empty()) {
        method_ = method_ == HopMethod::ttl && !target_.is_ipv6() ? HopMethod::record_route
                                                                  : HopMethod::reply_ttl;
        round_ = 0;
        start_round();
    } else {
        finish({.method = wanted_, .failure = failure()});
    }
}

void Discovery::start_timing() {
    count_ = count_by(method_);
    to_send_.assign(timing_probes, full_ttl);
    after(0s, &Discovery::send_next);
}

void Discovery::end_timing() {
    Duration furthest{};
    for (const auto& [address, host] : hosts_) {
        furthest = std::max(furthest, host.least_round_trip);
    }
    finish({count_, method_, furthest, routers_, {}});
}

std::string Discovery::failure() const {
    if (!hosts_.empty()) {
        return fmt::format("{} answers, but is too far for this method", target_.text());
    }
    if (!refusal_.empty()) {
        return fmt::format("cannot reach {}: {}", target_.text(), refusal_);
    }
    return fmt::format(
        "{} does not answer echo requests{}", target_.text(),
        routers_.empty() ? ""
                         : fmt::format("; the last router that did is {}, at hop {}",
                                       routers_.rbegin()->second.text(), routers_.rbegin()->first));
}

void Discovery::finish(const FoundPath& path) {
    answers_.reset();
    std::exchange(done_, {})(path);
}

FoundPath discover_path(IpAddress target, HopMethod method, EchoFlow flow) {
    require_probeable(target);
    if (target.is_ipv6() && method == HopMethod::record_route) {
        throw InputError("IPv6 has no record route; use the method ttl or reply-ttl");
    }
    EventLoop loop;
    FoundPath found;
    const Discovery discovery(loop, target, method, flow, [&](const FoundPath& path) {
        found = path;
        loop.stop();
    });
    loop.run();
    return found;
}

std::string too_long_text(const IpAddress& host, Duration delay, Duration deadline) {
    return fmt::format(
        "the path to {} takes {:.1f} ms, which is longer than the deadline of {}, so no packet can "
        "be on time",
        host.text(), in_milliseconds(delay), duration_text(deadline));
}

void require_probeable(IpAddress target) {
    const std::uint32_t first = target.ipv4().bits() >> 24;
    if (target.is_ipv6() ? target.is_unspecified() : first == 0 || first >= 0xf0) {
        throw InputError("{} is not the address of a host or a group", target.text());
    }
}

}  // namespace hoplax
