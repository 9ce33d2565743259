#pragma once

#include <list>

#include "control/config/hop_settings.hpp"
#include "control/hops/discovery.hpp"
#include "control/hops/least_round_trip.hpp"
#include "control/kernel/netlink.hpp"
#include "dataplane/token_bucket.hpp"

namespace hoplax {

/// The daemon's paths. It finds them in the background, refreshes those in use, and forgets
/// those whose route changes. Its size and its probe rate are bounded, and those who ask take
/// turns, so that one with many silent hosts holds up no other. Nor can a user push the others'
/// paths out.
class HopCache {
public:
    using Clock = std::chrono::steady_clock;
    /// Told of each path that is found, and with an empty one of each that is forgotten.
    using Publish = std::function<void(IpAddress, const FoundPath&)>;
    /// A user of the control socket. None is the router's own rules.
    using Asker = std::optional<uid_t>;

    /// A deadline with a `path_delay` of "auto" that the path alone uses up.
    struct Overrun {
        /// Such as "rule voice of port lan".
        std::string whose;
        Duration deadline;
        std::optional<Clock::time_point> logged_at;
    };

    struct Entry {
        /// None until the first discovery ends.
        std::optional<FoundPath> path;
        EchoFlow probes;
        LeastRoundTrip round_trip;
        std::optional<Overrun> overrun;
        Clock::time_point found_at;
        bool is_queued = false;
        /// In whose queue.
        Asker asker;
        std::vector<Discovery::Done> waiters;
        std::list<IpAddress>::iterator place_by_use;
        /// The user who brought it in. None once the rules have used it.
        Asker owner;
        std::list<IpAddress>::iterator place_by_owner;
    };

    HopCache(EventLoop& loop, const HopSettings& settings, Publish publish);

    void configure(const HopSettings& settings);
    const HopSettings& settings() const { return settings_; }

    /// What is known now. If that is nothing, or is old, a discovery is queued.
    FoundPath use(IpAddress host, Asker asker = {});

    /// Calls `done` at once if the path is known, and otherwise when discovery ends.
    void when_known(IpAddress host, Asker asker, Discovery::Done done);

    /// Notes that the host's path is too long for this deadline, and logs that now and then.
    void note_overrun(IpAddress host, std::string whose, Duration deadline);

    const std::map<IpAddress, Entry>& entries() const { return entries_; }

private:
    enum class Reroute : std::uint8_t { possible, announced };

    Entry* enter(IpAddress host, Asker asker, std::size_t more);
    void start_discoveries();
    void start(IpAddress host);
    void record_result(IpAddress host, const FoundPath& path);
    void disown(Entry& entry);
    IpAddress next_to_evict() const;
    void evict_one();
    void read_route_notifications();
    void forget_all();
    void forget(Prefix within, Reroute reroute);

    EventLoop& loop_;
    HopSettings settings_;
    Publish publish_;
    RateLimit probes_;
    RateLimit log_lines_{10.0 / 60, 10, {}};
    std::map<IpAddress, Entry> entries_;
    /// Least recently used first.
    std::list<IpAddress> by_use_;
    /// The same, for each user who owns any.
    std::map<uid_t, std::list<IpAddress>> by_owner_;
    std::map<Asker, std::deque<IpAddress>> queues_;
    Asker last_served_;
    std::map<IpAddress, Discovery> running_;
    Netlink notifications_;
    EventLoop::Watch notifications_watch_;
};

}  // namespace hoplax
