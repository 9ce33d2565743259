#pragma once

#include <array>
#include <deque>
#include <map>
#include <string>

#include "control/event_loop.hpp"
#include "control/hops/echo_socket.hpp"

namespace hoplax {

enum class HopMethod : std::uint8_t {
    /// The least TTL with which an echo request gets there. It needs no router to answer.
    ttl,
    /// The addresses that routers put in the request's option. There is room for seven.
    record_route,
    /// What is left of the reply's TTL. It measures the return path, and guesses the initial TTL.
    reply_ttl,
    /// Each of the above, until one gives an answer.
    any,
};

inline constexpr std::array<std::string_view, 4> hop_method_names{"ttl", "record-route",
                                                                  "reply-ttl", "auto"};

constexpr std::string_view name_of(HopMethod method) {
    return hop_method_names.at(static_cast<std::size_t>(method));
}

struct HopCount {
    /// Between here and the host, or a group's furthest member. None if it could not be found.
    std::optional<int> routers;
    HopMethod method = HopMethod::any;
    /// Why there is no count.
    std::string failure;
};

/// Finds one hop count, on an event loop, within a few seconds.
class Discovery {
public:
    static constexpr int max_ttl = 32;

    using Done = std::function<void(const HopCount&)>;
    /// Asked before each probe, which waits until it says yes.
    using Permit = std::function<bool()>;

    /// `done` is called once, from the loop, and may destroy this.
    Discovery(EventLoop& loop, IpAddress target, HopMethod method, Done done, Permit permit = {});

private:
    /// What each host that replied has shown.
    struct Evidence {
        int least_ttl = max_ttl + 1;
        int reply_ttl = 0;
        std::optional<int> recorded_routers;
    };

    void start_round();
    void send_next();
    void take(const EchoSocket::Answer& answer);
    void end_round();
    void finish(const HopCount& count);
    void after(std::chrono::nanoseconds delay, void (Discovery::*step)());

    std::optional<int> count_by(HopMethod method) const;
    bool is_certain() const;
    std::string failure() const;

    EventLoop& loop_;
    IpAddress target_;
    HopMethod wanted_;
    HopMethod method_;
    Done done_;
    Permit permit_;
    EchoSocket socket_;
    int round_ = 0;
    /// A probe's sequence number is its TTL.
    std::deque<int> to_send_;
    std::map<IpAddress, Evidence> hosts_;
    std::map<int, IpAddress> routers_;
    std::string refusal_;
    std::chrono::steady_clock::time_point started_ = std::chrono::steady_clock::now();
    std::chrono::nanoseconds first_reply_{};
    EventLoop::Watch answers_;
    EventLoop::Watch timer_;
};

/// The same, for a program that has nothing else to do meanwhile.
HopCount discover_hops(IpAddress target, HopMethod method = HopMethod::any);

/// Throws InputError for an address that is no host's or group's.
void require_probeable(IpAddress target);

}  // namespace hoplax
