#include "tools/traffic/reservations.hpp"

#include <condition_variable>
#include <utility>

#include "control/api/client.hpp"
#include "control/hops/discovery.hpp"
#include "control/streams/admission.hpp"
#include "control/streams/origins.hpp"
#include "control/streams/sockets.hpp"
#include "os/interrupt.hpp"
#include "os/log.hpp"
#include "text/json.hpp"
#include "text/table.hpp"

namespace hoplax {
namespace {

using namespace std::chrono_literals;
using std::chrono::steady_clock;
using streams::Outcome;

std::string rounded_text(Rate rate) {
    return bit_rate(static_cast<double>(rate.bits_per_second));
}

std::string stream_name(const streams::Request& request) {
    return fmt::format("the stream to {}",
                       Endpoint{request.key.destination, request.key.destination_port}.text());
}

/// Empty if the stream is admitted.
std::string obstacle_to(const streams::Request& request, const Outcome& outcome) {
    if (outcome.state == Outcome::State::refused) {
        const auto on_ethernet =
            streams::Demand::of(request.spec, request.key.family(), sched::Framing({}));
        return fmt::format("{} is refused: {}. On Ethernet it needs {}.", stream_name(request),
                           outcome.refusal.value().text(), rounded_text({on_ethernet.least}));
    }
    if (outcome.state != Outcome::State::admitted) {
        return fmt::format(
            "nothing answers the set-up of {}; {}, and firewalls must let RSVP in",
            stream_name(request),
            request.key.destination.is_multicast()
                ? "a member of the group must run hoplaxd"
                : "the receiver must run hoplaxd, or be on a link of a router with `reservable`");
    }
    return outcome.count.reserving != 0
               ? ""
               : fmt::format("no router takes part in {}; none on its way has `reservable`",
                             stream_name(request));
}

/// Tells of what "auto" has found.
void tell_path_delay(const streams::Request& request, const Outcome& outcome) {
    if (request.spec.path_delay || !outcome.path_delay) {
        return;
    }
    const IpAddress& host = request.key.destination;
    if (*outcome.path_delay < request.spec.delay) {
        log::info("the path to {} takes {:.1f} ms", host.text(),
                  in_milliseconds(*outcome.path_delay));
    } else {
        log::warning("{}", too_long_text(host, *outcome.path_delay, request.spec.delay));
    }
}

}  // namespace

streams::Request stream_request(int socket, const Endpoint& to, const std::string& interface,
                                const streams::Spec& spec) {
    Endpoint from = local_endpoint(socket);
    if (from.address.is_unspecified() || from.address.is_multicast()) {
        from.address = streams::Sockets::own_address(
            to.address, static_cast<int>(interface.empty() ? 0 : index_of_interface(interface)));
    }
    if (from.address.is_unspecified()) {
        throw Failure("this host has no route to {}", to.address.text());
    }
    return {{from.address, to.address, from.port, to.port}, spec, interface};
}

Reservations::Reservations(std::string socket, std::vector<streams::Request> requests,
                           OnGrant on_grant)
    : socket_(std::move(socket)), requests_(std::move(requests)), on_grant_(std::move(on_grant)) {
    try {
        await_admission();
    } catch (...) {
        release();
        throw;
    }
    for (std::size_t i = 0; i < outcomes_.size(); ++i) {
        on_grant_(i, outcomes_[i].granted);
    }
    announce();
    watcher_ = std::jthread([this](const std::stop_token& stop) { watch(stop); });
}

Reservations::~Reservations() {
    watcher_ = {};
    release();
}

/// Asking again changes nothing, unless the daemon has restarted: then it sets the streams up anew.
std::vector<Outcome> Reservations::ask() const {
    Client daemon(socket_);
    std::vector<Outcome> all;
    all.reserve(requests_.size());
    for (const streams::Request& request : requests_) {
        all.push_back(streams::outcome_in(daemon.ask(request.json())));
    }
    return all;
}

/// Routers take many set-ups only by and by, so it waits for as long as answers keep coming.
void Reservations::await_admission() {
    const auto count_of = [this](Outcome::State state) {
        return std::ranges::count(outcomes_, state, &Outcome::state);
    };
    auto give_up = steady_clock::now() + streams::Origins::patience;
    while (count_of(Outcome::State::admitted) < std::ssize(requests_) &&
           count_of(Outcome::State::refused) == 0 && steady_clock::now() < give_up) {
        interrupt::wait({}, 5ms);
        interrupt::throw_if_requested();
        const auto before = count_of(Outcome::State::admitted);
        outcomes_ = ask();
        if (const auto admitted = count_of(Outcome::State::admitted); admitted > before) {
            give_up = steady_clock::now() + streams::Origins::patience + admitted * 50ms;
        }
    }
    const bool is_refused = count_of(Outcome::State::refused) != 0;
    for (std::size_t i = 0; i < requests_.size(); ++i) {
        const std::string obstacle = obstacle_to(requests_[i], outcomes_[i]);
        if (!obstacle.empty() && is_refused == (outcomes_[i].state == Outcome::State::refused)) {
            throw Failure("{}", obstacle);
        }
    }
}

void Reservations::announce() const {
    Rate granted;
    Rate wanted;
    for (std::size_t i = 0; i < requests_.size(); ++i) {
        granted.bits_per_second += outcomes_[i].granted.bits_per_second;
        wanted.bits_per_second += requests_[i].spec.rate.bits_per_second;
    }
    const Outcome& first = outcomes_.front();
    log::info("reserved {}{}{}; routers on the path: {}, and taking part: {}",
              rounded_text(granted), granted < wanted ? " of " + rounded_text(wanted) : "",
              requests_.size() > 1 ? fmt::format(" for {} streams", requests_.size()) : "",
              first.count.routers, first.count.reserving);
    tell_path_delay(requests_.front(), first);
    if (first.refusal) {
        log::warning("a branch of the tree gets best effort: {}", first.refusal->text());
    }
}

void Reservations::watch(const std::stop_token& stop) {
    std::mutex unused;
    std::unique_lock lock(unused);
    std::condition_variable_any timer;
    bool is_reachable = true;
    for (Duration pause = 100ms;
         !timer.wait_for(lock, stop, pause, [&] { return stop.stop_requested(); });) {
        const auto start = steady_clock::now();
        try {
            take(ask());
            is_reachable = true;
        } catch (const std::exception& error) {
            if (std::exchange(is_reachable, false)) {
                log::warning("the streams will time out, unless this mends: {}", error.what());
            }
        }
        pause = std::max<Duration>(100ms, 10 * (steady_clock::now() - start));
    }
}

/// One that has lost its place goes on as best effort, while the daemon keeps asking.
void Reservations::take(const std::vector<Outcome>& outcomes) {
    const std::scoped_lock lock(mutex_);
    const auto may_speak = [this] {
        const auto now = steady_clock::now();
        return now >= next_word_ && std::exchange(next_word_, now + 1s) <= now;
    };
    for (std::size_t i = 0; i < outcomes.size(); ++i) {
        const Outcome& now = outcomes[i];
        if (now == outcomes_[i] || now.state == Outcome::State::pending) {
            continue;
        }
        const Outcome before = std::exchange(outcomes_[i], now);
        if (now.path_delay != before.path_delay && may_speak()) {
            tell_path_delay(requests_[i], now);
        }
        if (now.state == Outcome::State::admitted) {
            on_grant_(i, now.granted);
            if ((now.granted != before.granted || now.count != before.count) && may_speak()) {
                log::info("{} now has {}; routers on the path: {}", stream_name(requests_[i]),
                          rounded_text(now.granted), now.count.routers);
            }
        } else if (now.state != before.state && may_speak()) {
            log::warning("going on as best effort: {}", obstacle_to(requests_[i], now));
        }
    }
}

/// Failing that, the daemon sees the sockets close.
void Reservations::release() const noexcept {
    try {
        Client daemon(socket_);
        for (const streams::Request& request : requests_) {
            daemon.ask(streams::release_json(request.key));
        }
    } catch (const std::exception&) {
        return;
    }
}

Json Reservations::json() const {
    const std::scoped_lock lock(mutex_);
    Json list = Json::array();
    for (std::size_t i = 0; i < requests_.size(); ++i) {
        Json one = streams::json_of(requests_[i].key);
        one["bits_per_second"] = requests_[i].spec.rate.bits_per_second;
        one.update(streams::json_of(outcomes_[i]));
        list.push_back(std::move(one));
    }
    return list;
}

}  // namespace hoplax
