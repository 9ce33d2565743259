#pragma once

#include <deque>
#include <future>
#include <random>

#include "control/event_loop.hpp"
#include "control/mirror/table_pass.hpp"
#include "os/event.hpp"

namespace hoplax {

/// Reads those of Linux's routes that notifications have left in doubt. Another thread waits for
/// each slice of a dump, and the loop takes it in between its other work.
class RouteReader {
public:
    /// `take_notifications` returns whether it has left none waiting.
    RouteReader(EventLoop& loop, Rib& rib, std::function<bool()> take_notifications);

    /// At first it takes IPv6's tables for empty.
    void read_ipv6(bool wanted);
    bool reads_ipv6() const { return with_ipv6_; }

    void read_all(Family family);
    void read_again(const kernel::RouteKey& key);
    /// The routes that depend on these.
    void read_again(const Dependencies& dependencies);

    /// Each notification is told here, and each route that one announces.
    void note_notification();
    void note_change(const kernel::Route& route);

    /// Calls `then` once no route is in doubt but those that never stop changing, or after 5 s.
    void when_read(std::function<void()> then);
    /// Does the loop's work here and now, until it `knows` both families.
    void read_for_the_first_time();

    /// The family's tables have been read once, but for routes that never stop changing.
    bool knows(Family family) const;
    bool is_done() const;

    /// How often it has set out to read all of a family's routes.
    std::uint64_t dumps() const { return dumps_; }

private:
    using Clock = std::chrono::steady_clock;

    struct TableState {
        Family family;
        kernel::Table table;
        UnreadRanges unread;
        /// Since it last had nothing unread.
        int passes = 0;
        bool is_known = false;
    };

    struct Pass {
        TableState& state;
        TablePass taken;
        /// None for a table that is taken for empty.
        std::optional<kernel::RouteDump> dump;
        /// Not valid while one is being swept.
        std::future<kernel::RouteDump::Slice> slice;
    };

    TableState& state_of(Family family, kernel::Table table);
    void wake();
    void step();
    void begin_pass();
    void ask_for_slice();
    bool take_slice();
    void end_pass();
    void note_lifetime(const kernel::Route& route);
    void read_expired();
    void answer_those_who_wait();

    EventLoop& loop_;
    Rib& rib_;
    std::function<bool()> take_notifications_;
    std::vector<TableState> states_;
    std::size_t turn_ = 0;
    bool with_ipv6_ = false;
    std::uint64_t dumps_ = 0;
    std::minstd_rand random_;
    /// When each key's first route ends, which Linux announces up to half a minute late.
    std::map<kernel::RouteKey, Clock::time_point> lifetimes_;
    std::deque<std::pair<Clock::time_point, std::function<void()>>> waiting_;
    std::string last_error_;
    /// Raised while there is a step to do.
    Event event_;
    std::optional<Pass> pass_;
    EventLoop::Watch rest_;
    EventLoop::Watch event_watch_;
    EventLoop::Watch timer_;
};

}  // namespace hoplax
