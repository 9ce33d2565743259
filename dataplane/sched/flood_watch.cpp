#include "dataplane/sched/flood_watch.hpp"

#include <algorithm>

#include "dataplane/sched/policy/list.hpp"

namespace hoplax::sched {
namespace {

/// No host with less than this floods.
constexpr std::int64_t least_flood = 4 * full_frame;

/// So that hosts which are made up cannot take more of the store than packets could.
constexpr std::size_t most_hosts_for(std::size_t waiting) {
    return waiting + 4;
}

}  // namespace

FloodWatch::FloodWatch(const Settings& settings, TickRate clock, Store& store)
    : is_wanted_(settings.flow_isolation && !holds_best_effort(settings.policy)),
      least_laxity_(clock.ticks(std::chrono::milliseconds(20))),
      framing_(settings),
      store_(store),
      keys_(store.new_keys()) {
    resize(settings, clock);
}

void FloodWatch::resize(const Settings& settings, TickRate clock) {
    constexpr Rate fastest{1'000'000'000'000};
    bytes_per_tick_ = static_cast<double>(settings.rate.value_or(fastest).bits_per_second) / 8 /
                      static_cast<double>(clock.per_second);
    long_backlog_ =
        static_cast<std::uint32_t>(std::min<std::int64_t>(bytes_in(least_laxity_ / 4), ~0U));
}

bool FloodWatch::is_flood(std::span<Packet* const> packets, std::size_t waiting, Ticks now) {
    const Packet& packet = *packets.front();
    const std::uint32_t number = packet.host();
    WatchedHost* host = store_.watched_hosts.find(keys_ | number);
    if (host == nullptr) {
        if (count_ >= most_hosts_for(waiting)) {
            return false;
        }
        hosts_.push_back(*(host = &store_.watched_hosts.add(keys_ | number)));
        ++count_;
    }
    const bool is_suspect = now < overloaded_until_ || (number == blamed_ && now < blamed_until_);
    host->allowed = std::max(
        {host->allowed, bytes_in(std::max(packet.deadline - now, least_laxity_)), least_flood});
    const std::int64_t allowed = is_suspect ? least_flood : host->allowed;
    // A flood's debt stops growing, so that it is soon paid once the flood ends.
    host->backlog += host->backlog < allowed + least_flood
                         ? framing_.wire_size(packet.length) * std::ssize(packets)
                         : 0;
    return host->backlog > allowed;
}

/// Key frames that meet make packets a little late for a moment. That must not count against their
/// hosts, which would lose many times more for it.
void FloodWatch::note_late(const Packet& packet, Ticks now) {
    late_since_ = packet.arrival > last_late_ ? now : late_since_;
    last_late_ = now;
    const bool has_lasted = now - late_since_ > 3 * least_laxity_;
    const bool is_far_behind = now - packet.deadline > least_laxity_ * 3 / 4;
    if (has_lasted || is_far_behind) {
        note_overload(now);
    }
}

void FloodWatch::note_sent(std::uint64_t bytes, std::size_t waiting) {
    is_on_ = waiting != 0;
    const std::size_t most = is_on_ ? most_hosts_for(waiting) : 0;
    for (auto left = static_cast<std::int64_t>(bytes);
         count_ > most || (left > 0 && count_ != 0);) {
        WatchedHost& host = hosts_.front();
        const std::int64_t share =
            std::min({left, host.backlog, count_ == 1 ? left : std::int64_t{full_frame}});
        left -= share;
        host.backlog -= share;
        if (host.backlog == 0 || (count_ > most && left == 0)) {
            store_.watched_hosts.remove(hosts_.pop_front());
            --count_;
        } else {
            hosts_.rotate();
        }
    }
}

}  // namespace hoplax::sched
