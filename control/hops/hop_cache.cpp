#include "control/hops/hop_cache.hpp"

#include <linux/netlink.h>
#include <linux/rtnetlink.h>

#include <utility>

#include "control/kernel/routes.hpp"
#include "os/log.hpp"

namespace hoplax {
namespace {

constexpr std::size_t most_at_once = 8;
constexpr std::size_t most_waiters = 64;

RateLimit probe_limit(const HopSettings& settings) {
    return {settings.probes_per_second, std::max(settings.probes_per_second / 4, 1.0), {}};
}

FoundPath too_many_asked_for() {
    return {.failure = "too many of this user's hosts are waiting to be measured"};
}

}  // namespace

HopCache::HopCache(EventLoop& loop, const HopSettings& settings, Publish publish)
    : loop_(loop),
      settings_(settings),
      publish_(std::move(publish)),
      probes_(probe_limit(settings)) {
    notifications_.listen_to(std::to_array<int>(
        {RTNLGRP_LINK, RTNLGRP_IPV4_ROUTE, RTNLGRP_IPV6_ROUTE, RTNLGRP_NEXTHOP}));
    notifications_watch_ =
        loop.on_readable(notifications_.fd(), [this] { read_route_notifications(); });
}

void HopCache::configure(const HopSettings& settings) {
    settings_ = settings;
    probes_ = probe_limit(settings);
    while (entries_.size() > settings_.cache) {
        evict_one();
    }
    for (auto& [host, entry] : entries_) {
        entry.overrun.reset();  // the rules may have changed
    }
}

FoundPath HopCache::use(IpAddress host, Asker asker) {
    const Entry* entry = enter(host, asker, 0);
    return entry != nullptr ? entry->path.value_or(FoundPath()) : too_many_asked_for();
}

void HopCache::when_known(IpAddress host, Asker asker, Discovery::Done done) {
    read_route_notifications();
    Entry* entry = enter(host, asker, most_waiters);
    if (entry == nullptr) {
        done(too_many_asked_for());
    } else if (entry->path || entry->waiters.size() == most_waiters) {
        done(entry->path.value_or(FoundPath{.failure = "too many are waiting for it"}));
    } else {
        entry->waiters.push_back(std::move(done));
        if (running_.contains(host)) {
            return;
        }
        // It does not wait behind those that nobody waits for, which may all be silent.
        std::erase(queues_[entry->asker], host);
        entry->asker = asker;
        running_.size() < 2 * most_at_once ? start(host) : queues_[asker].push_front(host);
    }
}

void HopCache::note_overrun(IpAddress host, std::string whose, Duration deadline) {
    constexpr std::chrono::minutes log_interval(10);
    const auto place = entries_.find(host);
    const auto delay =
        place != entries_.end() && place->second.path ? place->second.path->delay() : std::nullopt;
    if (!delay) {
        return;  // it has been forgotten since
    }
    std::optional<Overrun>& overrun = place->second.overrun;
    overrun = {std::move(whose), deadline, overrun ? overrun->logged_at : std::nullopt};
    if (const Clock::time_point now = Clock::now();
        (!overrun->logged_at || now - *overrun->logged_at > log_interval) &&
        log_lines_.take(now.time_since_epoch().count())) {
        overrun->logged_at = now;
        log::warning("{}: {}", overrun->whose, too_long_text(host, *delay, deadline));
    }
}

/// Null if the host is new, and the asker has its share of the cache, and so many `more`, queued.
HopCache::Entry* HopCache::enter(IpAddress host, Asker asker, std::size_t more) {
    if (!entries_.contains(host)) {
        const auto queue = queues_.find(asker);
        if (asker && queue != queues_.end() &&
            queue->second.size() >= std::max(settings_.cache / 4, most_waiters) + more) {
            return nullptr;
        }
        if (entries_.size() >= settings_.cache) {
            evict_one();
        }
        Entry& added = entries_[host];
        added.place_by_use = by_use_.insert(by_use_.end(), host);
        added.owner = asker;
        if (asker) {
            added.place_by_owner = by_owner_[*asker].insert(by_owner_[*asker].end(), host);
        }
    }
    Entry& entry = entries_[host];
    by_use_.splice(by_use_.end(), by_use_, entry.place_by_use);
    if (!asker) {
        disown(entry);
    } else if (entry.owner) {
        std::list<IpAddress>& owned = by_owner_.at(*entry.owner);
        owned.splice(owned.end(), owned, entry.place_by_owner);
    }
    const bool is_due = !entry.path || Clock::now() - entry.found_at > settings_.refresh;
    if (is_due && !std::exchange(entry.is_queued, true)) {
        entry.asker = asker;
        queues_[asker].push_back(host);
        start_discoveries();
    }
    return &entry;
}

void HopCache::start_discoveries() {
    while (running_.size() < most_at_once) {
        std::erase_if(queues_, [](const auto& queue) { return queue.second.empty(); });
        if (queues_.empty()) {
            return;
        }
        const auto after = queues_.upper_bound(last_served_);
        auto& [asker, queue] = after != queues_.end() ? *after : *queues_.begin();
        last_served_ = asker;
        const IpAddress host = queue.front();
        queue.pop_front();
        start(host);
    }
}

void HopCache::start(IpAddress host) {
    const auto permit = [this] { return probes_.take(Clock::now().time_since_epoch().count()); };
    const auto done = [this, host](const FoundPath& path) {
        running_.erase(host);
        record_result(host, path);
        start_discoveries();
    };
    try {
        running_.try_emplace(host, loop_, host, HopMethod::any, entries_.at(host).probes.next(),
                             done, permit);
    } catch (const std::exception& error) {
        record_result(host, {.failure = error.what()});
    }
}

void HopCache::record_result(IpAddress host, const FoundPath& path) {
    Entry& entry = entries_.at(host);
    entry.path = path;
    entry.path->round_trip = entry.round_trip.take(path);
    if (entry.overrun && entry.path->delay() < entry.overrun->deadline) {
        entry.overrun.reset();
    }
    entry.found_at = Clock::now();
    entry.is_queued = false;
    const FoundPath known = *entry.path;
    publish_(host, known);
    for (const Discovery::Done& waiter : std::exchange(entry.waiters, {})) {
        waiter(known);
    }
}

void HopCache::disown(Entry& entry) {
    if (const Asker owner = std::exchange(entry.owner, std::nullopt)) {
        std::list<IpAddress>& owned = by_owner_.at(*owner);
        owned.erase(entry.place_by_owner);
        if (owned.empty()) {
            by_owner_.erase(*owner);
        }
    }
}

/// A user may fill room that nobody else wants, but beyond a quarter is the first to give it up.
IpAddress HopCache::next_to_evict() const {
    const auto most = std::ranges::max_element(
        by_owner_, {}, [](const auto& owned) { return owned.second.size(); });
    return most != by_owner_.end() && most->second.size() >= settings_.cache / 4
               ? most->second.front()
               : by_use_.front();
}

void HopCache::evict_one() {
    const IpAddress host = next_to_evict();
    if (entries_.at(host).is_queued && running_.erase(host) == 0) {
        std::erase(queues_[entries_.at(host).asker], host);
    }
    entries_.at(host).round_trip = {};
    record_result(host, {.failure = "the cache is too small for so many hosts"});
    disown(entries_.at(host));
    by_use_.erase(entries_.at(host).place_by_use);
    entries_.erase(host);
}

void HopCache::read_route_notifications() {
    const auto take = [this](const nlmsghdr& message) {
        if (message.nlmsg_type != RTM_NEWROUTE && message.nlmsg_type != RTM_DELROUTE) {
            forget_all();  // links and next hops take routes with them, unannounced
        } else if (const auto route =
                       entries_.empty() ? std::nullopt : kernel::parse_route(message)) {
            forget(route->to, Reroute::announced);
        }
    };
    if (notifications_.read_notifications(take) == Netlink::Notifications::lost) {
        forget_all();
    }
}

void HopCache::forget_all() {
    for (const Family family : families) {
        forget(Prefix::all_of(family), Reroute::possible);
    }
}

void HopCache::forget(Prefix within, Reroute reroute) {
    for (auto next = entries_.lower_bound(within.address);
         next != entries_.end() && within.contains(next->first); ++next) {
        if (std::exchange(next->second.path, std::nullopt)) {
            publish_(next->first, {});
        }
        // Otherwise it is for the next discoveries to show one, or a queue would pass for the path.
        if (reroute == Reroute::announced) {
            next->second.round_trip = {};
        }
        next->second.overrun.reset();
        // What a discovery has seen so far was of the old route.
        if (running_.erase(next->first) != 0) {
            queues_[next->second.asker].push_back(next->first);
        }
    }
    start_discoveries();
}

}  // namespace hoplax
