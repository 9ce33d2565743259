#pragma once

#include <chrono>
#include <functional>
#include <initializer_list>
#include <memory>

namespace boost::asio {
class io_context;
}

namespace hoplax {

/// The control thread's Boost.Asio loop, for the parts that need only descriptors and timers.
/// It spares them Asio's headers.
class EventLoop {
public:
    /// Calls come for as long as it is held.
    using Watch = std::shared_ptr<void>;

    EventLoop();
    EventLoop(const EventLoop&) = delete;
    EventLoop& operator=(const EventLoop&) = delete;
    ~EventLoop();

    /// Calls `handler` whenever `fd` has something to read. It need not read all of that.
    [[nodiscard]] Watch on_readable(int fd, std::function<void()> handler);
    [[nodiscard]] Watch on_signals(std::initializer_list<int> signals,
                                   std::function<void()> handler);
    [[nodiscard]] Watch every(std::chrono::nanoseconds period, std::function<void()> handler);
    [[nodiscard]] Watch after(std::chrono::nanoseconds delay, std::function<void()> handler);

    /// Runs until `stop`. What a handler throws comes out here, unless it is one that is called
    /// again and again, and has run out of descriptors.
    void run();
    void stop();

    boost::asio::io_context& context() { return *context_; }

private:
    std::unique_ptr<boost::asio::io_context> context_;
};

}  // namespace hoplax
