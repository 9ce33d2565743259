#include "tools/traffic/path_watch.hpp"

#include <utility>

#include "control/config/hop_settings.hpp"
#include "control/hops/discovery.hpp"
#include "os/log.hpp"

namespace hoplax {

using namespace std::chrono_literals;

std::unique_ptr<PathWatch> PathWatch::fit(Marking& marking, IpAddress host, int of_group) {
    const bool counts = marking.follows_path && !host.is_multicast();
    const bool times = marking.must_time_path();
    auto path = counts || times ? std::make_unique<PathWatch>(host) : nullptr;
    if (marking.follows_path) {
        marking.hops = Hops(counts ? path->routers() : of_group);
    }
    if (times) {
        path->pay(marking);
        return path;
    }
    if (path) {
        path->check(marking.deadline);
    }
    return nullptr;
}

PathWatch::PathWatch(IpAddress host)
    : host_(host),
      first_(discover_path(host, HopMethod::any, probes_)),
      delay_(round_trip_.take(first_).value_or(0s) / 2) {}

int PathWatch::routers() const {
    if (!first_.routers) {
        const int guess = HopSettings().default_count;
        log::warning("{}; taking the path to have {} routers until the receiver says otherwise",
                     first_.failure, guess);
        return guess;
    }
    log::info("routers on the path: {} (by {})", *first_.routers, name_of(first_.method));
    return *first_.routers;
}

void PathWatch::check(Duration deadline) {
    const Duration delay = delay_;
    if (delay >= deadline && overrun_.insert(deadline).second) {
        log::warning("{}", too_long_text(host_, delay, deadline));
    }
}

void PathWatch::pay(Marking& marking, double scale) {
    const Duration delay = delay_;
    if (!said_ || std::chrono::abs(delay - *said_) > 1ms + *said_ / 20) {
        if (delay != 0s) {
            log::info("the path to {} {}takes {:.1f} ms", host_.text(), said_ ? "now " : "",
                      in_milliseconds(delay));
        } else {
            log::warning("{}; no path delay comes off until it answers",
                         said_ ? host_.text() + " has fallen silent" : first_.failure);
        }
        if (std::exchange(said_, delay)) {
            overrun_.clear();
        }
    }
    check(marking.deadline);
    const Duration scaled = from_seconds(scale * in_seconds(delay));
    marking.path_delay =
        scaled > 0s && scaled < marking.deadline ? std::optional(scaled) : std::nullopt;
}

void PathWatch::keep_timing() {
    timer_ = std::jthread([this](const std::stop_token& stop) {
        try {
            time_until(stop);
        } catch (const std::exception& error) {
            log::warning("the path delay no longer follows the path: {}", error.what());
        }
    });
}

void PathWatch::time_until(const std::stop_token& stop) {
    EventLoop loop;
    std::optional<Discovery> discovery;
    const auto take = [&](const FoundPath& found) {
        delay_ = round_trip_.take(found).value_or(0s) / 2;
        discovery.reset();
    };
    const EventLoop::Watch starts = loop.every(interval, [&] {
        if (!discovery) {
            discovery.emplace(loop, host_, HopMethod::any, probes_.next(), take);
        }
    });
    const EventLoop::Watch stops = loop.every(100ms, [&] {
        if (stop.stop_requested()) {
            loop.stop();
        }
    });
    loop.run();
}

}  // namespace hoplax
