#include "control/mirror/route_reader.hpp"

#include <poll.h>

#include <utility>

#include "os/log.hpp"

namespace hoplax {
namespace {

using namespace std::chrono_literals;
using kernel::RouteDump;

/// After so many in a row, next to nothing is left but routes that never stop changing.
constexpr int eager_passes = 4;

}  // namespace

RouteReader::RouteReader(EventLoop& loop, Rib& rib, std::function<bool()> take_notifications)
    : loop_(loop),
      rib_(rib),
      take_notifications_(std::move(take_notifications)),
      event_watch_(loop.on_readable(event_.fd(), [this] { step(); })),
      timer_(loop.every(250ms, [this] {
          read_expired();
          answer_those_who_wait();
      })) {
    for (const Family family : families) {
        for (const kernel::Table table : kernel::tables) {
            states_.push_back({family, table});
        }
    }
}

RouteReader::TableState& RouteReader::state_of(Family family, kernel::Table table) {
    return states_.at(static_cast<std::size_t>(family) * kernel::tables.size() +
                      static_cast<std::size_t>(table));
}

void RouteReader::read_ipv6(bool wanted) {
    if (std::exchange(with_ipv6_, wanted) != wanted) {
        read_all(Family::ipv6);
        for (const kernel::Table table : kernel::tables) {
            state_of(Family::ipv6, table).is_known = false;
            state_of(Family::ipv6, table).passes = 0;
        }
    }
}

void RouteReader::read_all(Family family) {
    ++dumps_;
    for (const kernel::Table table : kernel::tables) {
        UnreadRanges& unread = state_of(family, table).unread;
        unread.add_all();
        // Each link has a route to these, which may be more than a slice holds, and none forwards.
        for (const char* prefix : {"fe80::/64", "ff00::/8"}) {
            const auto place = kernel::WalkPlace::of({table, *Prefix::parse(prefix)});
            unread.remove(place, place.next());
        }
    }
    if (pass_) {
        pass_->taken.note_change_to_all(family);
    }
    wake();
}

void RouteReader::read_again(const kernel::RouteKey& key) {
    state_of(key.to.family(), key.table).unread.add(kernel::WalkPlace::of(key));
    if (pass_) {
        pass_->taken.note_change(key);
    }
    wake();
}

void RouteReader::read_again(const Dependencies& dependencies) {
    if (pass_) {
        pass_->taken.note_changes(dependencies);
    }
    for (const Family family : families) {
        if (const auto keys = rib_.dependents().of(dependencies, family)) {
            std::ranges::for_each(*keys, [this](const kernel::RouteKey& key) { read_again(key); });
        } else {
            read_all(family);
        }
    }
}

void RouteReader::note_notification() {
    if (pass_) {
        pass_->taken.note_notification();
    }
}

void RouteReader::note_change(const kernel::Route& route) {
    note_lifetime(route);
    if (pass_) {
        pass_->taken.note_change(route.key());
    }
}

bool RouteReader::knows(Family family) const {
    return std::ranges::all_of(
        states_, [&](const TableState& state) { return state.family != family || state.is_known; });
}

bool RouteReader::is_done() const {
    return !pass_ && std::ranges::all_of(states_, &UnreadRanges::empty, &TableState::unread);
}

void RouteReader::when_read(std::function<void()> then) {
    waiting_.emplace_back(Clock::now() + 5s, std::move(then));
    answer_those_who_wait();
}

void RouteReader::answer_those_who_wait() {
    const auto is_read = [](const TableState& state) {
        return state.unread.empty() || state.passes >= eager_passes;
    };
    while (!waiting_.empty() && ((take_notifications_() && std::ranges::all_of(states_, is_read)) ||
                                 waiting_.front().first <= Clock::now())) {
        const auto then = std::move(waiting_.front().second);
        waiting_.pop_front();
        then();
    }
}

void RouteReader::read_for_the_first_time() {
    while (!(knows(Family::ipv4) && knows(Family::ipv6))) {
        pollfd slice{event_.fd(), POLLIN, 0};
        if (!pass_ || poll(&slice, 1, -1) == 1) {
            step();
        }
    }
}

void RouteReader::wake() {
    if (!pass_ && !rest_) {
        event_.raise();
    }
}

void RouteReader::step() {
    if (!take_notifications_()) {
        return;
    }
    event_.clear();
    if (!pass_) {
        begin_pass();
    } else if (pass_->slice.valid() && !take_slice()) {
        end_pass();
    } else if (!pass_->taken.sweep()) {
        event_.raise();
    } else {
        pass_->taken.is_over() ? end_pass() : ask_for_slice();
    }
}

void RouteReader::begin_pass() {
    rest_.reset();
    for (std::size_t tried = 0; tried < states_.size() && !pass_; ++tried) {
        TableState& state = states_[turn_++ % states_.size()];
        if (!state.unread.empty()) {
            pass_.emplace(state, TablePass(rib_, state.family, state.table, state.unread));
            ask_for_slice();
        }
    }
}

void RouteReader::ask_for_slice() {
    pass_->taken.begin_slice();
    const bool is_wanted = pass_->state.family == Family::ipv4 || with_ipv6_;
    const std::size_t bytes =
        RouteDump::least_slice_bytes +
        random_() % (RouteDump::most_slice_bytes - RouteDump::least_slice_bytes);
    pass_->slice = std::async(std::launch::async, [this, &pass = *pass_, is_wanted, bytes] {
        const std::shared_ptr<void> on_return(nullptr, [this](void*) { event_.raise(); });
        if (is_wanted && !pass.dump) {
            pass.dump.emplace(pass.state.family, pass.state.table, bytes);
        }
        return pass.dump ? pass.dump->next() : RouteDump::Slice{.is_last = true};
    });
}

bool RouteReader::take_slice() {
    RouteDump::Slice slice;
    try {
        slice = pass_->slice.get();
    } catch (const std::exception& error) {
        if (std::exchange(last_error_, error.what()) != error.what()) {
            log::error("the fast path may lag behind Linux's routes: {}", last_error_);
        }
        return false;
    }
    std::ranges::for_each(slice.routes, [this](const kernel::Route& one) { note_lifetime(one); });
    pass_->taken.take(std::move(slice));
    return true;
}

void RouteReader::end_pass() {
    TableState& state = pass_->state;
    pass_.reset();
    state.passes = state.unread.empty() ? 0 : state.passes + 1;
    state.is_known |= state.passes == 0 || state.passes >= eager_passes;
    if (state.passes >= eager_passes) {
        rest_ = loop_.after(100ms, [this] { event_.raise(); });
    } else {
        event_.raise();
    }
    answer_those_who_wait();
}

void RouteReader::note_lifetime(const kernel::Route& route) {
    if (route.time_left.count() != 0) {
        // An advertisement may bring an expired one back, unannounced.
        const auto due = Clock::now() + (route.time_left < 0s ? 1s : route.time_left + 20ms);
        auto& known = lifetimes_.try_emplace(route.key(), due).first->second;
        known = std::min(known, due);
    }
}

void RouteReader::read_expired() {
    const auto now = Clock::now();
    std::erase_if(lifetimes_, [&](const auto& lifetime) {
        const auto& [key, due] = lifetime;
        const bool is_known = rib_.lists().contains(key);
        if (is_known && due <= now) {
            read_again(key);
        }
        return due <= now || (!is_known && is_done());
    });
}

}  // namespace hoplax
