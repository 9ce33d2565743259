#pragma once

#include <deque>

#include "control/event_loop.hpp"
#include "control/hops/echo_socket.hpp"
#include "control/hops/found_path.hpp"

namespace hoplax {

/// Counts the routers on one path and then times it, on an event loop, within a few seconds.
class Discovery {
public:
    static constexpr int max_ttl = 32;

    using Done = std::function<void(const FoundPath&)>;
    /// Asked before each probe, which waits until it says yes.
    using Permit = std::function<bool()>;

    /// `done` is called once, from the loop, and may destroy this.
    Discovery(EventLoop& loop, IpAddress target, HopMethod method, EchoFlow flow, Done done,
              Permit permit = {});

private:
    using Clock = std::chrono::steady_clock;

    struct Probe {
        int ttl;
        Clock::time_point sent;
    };

    /// What each host that replied has shown.
    struct Evidence {
        int least_ttl = max_ttl + 1;
        int reply_ttl = 0;
        std::optional<int> recorded_routers;
        Duration least_round_trip = Duration::max();
    };

    void start_round();
    void send_next();
    void take(const EchoSocket::Answer& answer);
    void end_round();
    void start_timing();
    void end_timing();
    void finish(const FoundPath& path);
    void after(std::chrono::nanoseconds delay, void (Discovery::*step)());

    std::optional<int> count_by(HopMethod method) const;
    bool is_certain() const;
    Duration time_for_answers() const;
    std::string failure() const;

    EventLoop& loop_;
    IpAddress target_;
    HopMethod wanted_;
    HopMethod method_;
    Done done_;
    Permit permit_;
    EchoSocket socket_;
    int round_ = 0;
    /// Their TTLs.
    std::deque<int> to_send_;
    /// By sequence number, so that a late answer is not taken for that of a later round.
    std::vector<Probe> probes_;
    /// Once it is settled. The probes from then on only time the path.
    std::optional<int> count_;
    int timed_ = 0;
    std::map<IpAddress, Evidence> hosts_;
    std::map<int, IpAddress> routers_;
    std::string refusal_;
    Clock::time_point started_ = Clock::now();
    std::chrono::nanoseconds first_reply_{};
    EventLoop::Watch answers_;
    EventLoop::Watch timer_;
};

/// The same, for a program that has nothing else to do meanwhile.
FoundPath discover_path(IpAddress target, HopMethod method = HopMethod::any, EchoFlow flow = {});

/// A sentence for a path whose `delay` is not below the `deadline`.
std::string too_long_text(const IpAddress& host, Duration delay, Duration deadline);

/// Throws InputError for an address that is no host's or group's.
void require_probeable(IpAddress target);

}  // namespace hoplax
