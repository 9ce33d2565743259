#pragma once

#include <atomic>
#include <list>
#include <thread>

#include "os/rate.hpp"
#include "os/udp.hpp"
#include "tools/traffic/reverse_order.hpp"

namespace hoplax {

/// Sends what `send --reverse` orders, for one asker at a time. Each connection has a thread of its
/// own, and gets the turn only with a whole order, so one that is silent or slow holds nobody up.
class ReverseServer {
public:
    /// Of those that have no turn yet. Beyond these, one of them is cut off.
    static constexpr std::size_t most_waiting = 32;
    static constexpr std::size_t most_waiting_packets = 2 * ReverseOrder::max_packets;

    /// It refuses an order that exceeds `most` in any second.
    ReverseServer(Endpoint local, Rate most);
    ReverseServer(const ReverseServer&) = delete;
    ReverseServer& operator=(const ReverseServer&) = delete;
    ~ReverseServer();

    /// Takes the connections that have come. It never waits, and nothing that they do throws.
    void attend();

    bool is_busy() const { return has_turn_ != nullptr; }
    std::uint64_t orders_served() const { return orders_served_; }

private:
    struct Asker {
        Descriptor connection;
        /// Of its order, so far.
        std::atomic<std::size_t> packets = 0;
        std::atomic<bool> is_done = false;
        bool is_cut_off = false;
        std::jthread worker;
    };

    void admit(Descriptor connection);
    /// Keeps those that wait within `places`, and within their memory.
    void thin_out(std::size_t places);
    void serve(Asker& asker, const std::stop_token& stop);
    ReverseOrder take_order(Asker& asker, Family family);
    Notes carry_out(const ReverseOrder& order, int connection, Endpoint to,
                    const std::stop_token& stop);

    Descriptor listener_;
    Rate most_;
    std::atomic<const Asker*> has_turn_ = nullptr;
    std::atomic<std::uint64_t> orders_served_ = 0;
    /// The oldest first.
    std::list<Asker> askers_;
};

}  // namespace hoplax
