#include "control/event_loop.hpp"

#include <boost/asio/io_context.hpp>
#include <boost/asio/posix/stream_descriptor.hpp>
#include <boost/asio/signal_set.hpp>
#include <boost/asio/steady_timer.hpp>

#include <utility>

#include "os/error.hpp"
#include "os/log.hpp"

namespace hoplax {
namespace {

namespace asio = boost::asio;

template <class Source>
struct Watched {
    /// A lack of descriptors passes, and the handler is called again anyway.
    void handle() {
        try {
            handler();
            has_failed = false;
        } catch (const std::system_error& error) {
            if (error.code() != std::errc::too_many_files_open &&
                error.code() != std::errc::too_many_files_open_in_system) {
                throw;
            }
            if (!std::exchange(has_failed, true)) {
                log::warning("{}", error.what());
            }
        }
    }

    Source source;
    std::function<void()> handler;
    bool has_failed = false;
};

/// Calls the handler after each `wait` on the source, until the watch is let go.
template <class Source, class Wait>
void keep_waiting(const std::shared_ptr<Watched<Source>>& watched, Wait wait) {
    wait(watched->source, [weak = std::weak_ptr(watched), wait](auto error, auto...) {
        if (const auto alive = weak.lock(); alive && !error) {
            alive->handle();
            keep_waiting(alive, wait);
        }
    });
}

template <class Source, class Wait>
EventLoop::Watch watch(Source source, std::function<void()> handler, Wait wait) {
    auto watched = std::make_shared<Watched<Source>>(std::move(source), std::move(handler));
    keep_waiting(watched, wait);
    return watched;
}

}  // namespace

EventLoop::EventLoop() : context_(std::make_unique<asio::io_context>(1)) {}

EventLoop::~EventLoop() = default;

EventLoop::Watch EventLoop::on_readable(int fd, std::function<void()> handler) {
    // Asio closes what it is given, so it gets a copy.
    const int copy = check(fcntl(fd, F_DUPFD_CLOEXEC, 0), "watch a descriptor");
    return watch(asio::posix::stream_descriptor(*context_, copy), std::move(handler),
                 [](auto& source, auto done) { source.async_wait(source.wait_read, done); });
}

EventLoop::Watch EventLoop::on_signals(std::initializer_list<int> signals,
                                       std::function<void()> handler) {
    auto set = std::make_unique<asio::signal_set>(*context_);
    for (const int signal : signals) {
        set->add(signal);
    }
    return watch(std::move(set), std::move(handler),
                 [](auto& source, auto done) { source->async_wait(done); });
}

EventLoop::Watch EventLoop::every(std::chrono::nanoseconds period, std::function<void()> handler) {
    return watch(asio::steady_timer(*context_), std::move(handler),
                 [period](auto& timer, auto done) {
                     timer.expires_after(period);
                     timer.async_wait(done);
                 });
}

EventLoop::Watch EventLoop::after(std::chrono::nanoseconds delay, std::function<void()> handler) {
    auto timer = std::make_shared<asio::steady_timer>(*context_, delay);
    timer->async_wait([weak = std::weak_ptr(timer), handler = std::move(handler)](auto error) {
        if (!error && !weak.expired()) {
            handler();
        }
    });
    return timer;
}

void EventLoop::run() {
    context_->restart();
    context_->run();
}

void EventLoop::stop() {
    context_->stop();
}

}  // namespace hoplax
