#pragma once

#include <functional>
#include <mutex>
#include <thread>

#include "control/streams/request.hpp"

namespace hoplax {

/// The stream of what a bound UDP socket sends there.
streams::Request stream_request(int socket, const Endpoint& to, const std::string& interface,
                                const streams::Spec& spec);

/// Streams that this host's hoplaxd keeps up for a program, for as long as this lasts.
class Reservations {
public:
    /// Has a stream's place among the requests, and its rate. It may be called on another thread.
    using OnGrant = std::function<void(std::size_t, Rate)>;

    /// Returns once all are admitted. If one is not, it releases all, and throws Failure.
    Reservations(std::string socket, std::vector<streams::Request> requests, OnGrant on_grant);
    Reservations(const Reservations&) = delete;
    Reservations& operator=(const Reservations&) = delete;
    ~Reservations();

    /// How each stream stands, as the control socket gives it.
    nlohmann::ordered_json json() const;

private:
    std::vector<streams::Outcome> ask() const;
    void await_admission();
    void announce() const;
    void watch(const std::stop_token& stop);
    void take(const std::vector<streams::Outcome>& outcomes);
    void release() const noexcept;

    std::string socket_;
    std::vector<streams::Request> requests_;
    OnGrant on_grant_;
    mutable std::mutex mutex_;
    std::vector<streams::Outcome> outcomes_;
    std::chrono::steady_clock::time_point next_word_;
    std::jthread watcher_;
};

}  // namespace hoplax
