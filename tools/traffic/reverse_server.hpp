#pragma once

#include <atomic>
#include <thread>

#include "os/rate.hpp"
#include "os/udp.hpp"

namespace hoplax {

/// Sends what `send --reverse` orders, for one asker at a time, on a thread of its own.
class ReverseServer {
public:
    /// It refuses an order that exceeds `most` in any second.
    ReverseServer(Endpoint local, Rate most);
    ReverseServer(const ReverseServer&) = delete;
    ReverseServer& operator=(const ReverseServer&) = delete;
    ~ReverseServer();

    /// Takes a connection that waits, if any.
    void attend();

    bool is_busy() const { return is_busy_; }
    std::uint64_t orders_served() const { return orders_served_; }

private:
    void serve(const std::stop_token& stop);
    void carry_out(const std::stop_token& stop);

    Descriptor listener_;
    Rate most_;
    Descriptor connection_;
    std::atomic<bool> is_busy_ = false;
    std::atomic<std::uint64_t> orders_served_ = 0;
    std::jthread worker_;
};

}  // namespace hoplax
