#pragma once

#include <map>
#include <set>

#include "tools/report/log.hpp"
#include "tools/traffic/group_members.hpp"
#include "tools/traffic/inbox.hpp"
#include "tools/traffic/out_flow.hpp"
#include "tools/traffic/wire.hpp"

namespace hoplax {

/// A sender's talk with one receiver or one group, beside the data: the flows' names and counts,
/// the clocks, and the path's length. The data flows whether or not anyone answers.
class Peer {
public:
    /// The flows go to one receiver, and outlive this. Without `sends_probes`, it sends nothing
    /// while the data flows, once the flows are named.
    Peer(const std::vector<SentFlow*>& flows, bool sends_probes,
         const SocketSettings& outgoing = {});

    /// Before `greet`: has the receiver echo the data. `sink` gets a flow of round trips for each
    /// flow, with twice its deadline.
    void time_round_trips(LogSink& sink) { round_trips_ = &sink; }

    /// Names the flows, and compares the clocks. Returns whether a receiver answered.
    bool greet(Duration patience);

    /// After `greet`: names the flows again until so many of a group have answered, if they do.
    bool gather(std::size_t members, Duration patience);

    /// After `greet`: says so if the clocks are too far apart for the flows' deadlines.
    void warn_of_clocks() const;

    /// Reads what has come, and probes if that is due. It never waits.
    void attend();

    /// If it was tied to an interface: that has been made anew, with this index.
    void move_to(std::uint32_t interface);

    /// Tells how many packets each flow had. Returns whether the receiver confirmed them all.
    bool finish(Duration patience, const SenderLateness& lateness);

    std::optional<ClockOffset> clock() const { return clocks_.estimate(); }
    const GroupMembers& members() const { return members_; }
    int fd() const { return inbox_.fd(); }

private:
    bool tell_until_heard(wire::Kind kind, Duration patience);
    void tell(wire::Kind kind);
    void remind();
    void announce(wire::Kind kind, const SentFlow& flow);
    void await_empty_queues(Duration patience);
    void await_echoes(Duration patience);
    void take_echo(const wire::Header& header, const Inbox::Packet& packet);
    void probe();
    void probe_in_a_row(int count);
    void read_replies();
    void read(const Inbox::Packet& packet);
    void take_probe_reply(const wire::Header& header, const Inbox::Packet& packet);
    void take_acknowledgement(const wire::Header& header, const Endpoint& from);
    void follow_path(SentFlow& flow, int routers);
    void follow_audience();
    bool is_group() const { return receiver_.address.is_multicast(); }

    Inbox inbox_;
    Endpoint receiver_;
    std::map<std::uint32_t, SentFlow*> flows_;
    std::map<wire::Kind, std::set<std::uint32_t>> unheard_;
    bool sends_probes_;
    bool compare_clocks_;
    std::uint32_t last_reminded_ = 0;
    Duration last_round_trip_{};
    Duration least_round_trip_ = Duration::max();
    bool answered_ = false;
    LogSink* round_trips_ = nullptr;
    std::uint64_t echoes_ = 0;
    GroupMembers members_;
    ClockEstimator clocks_;
    std::uint64_t probe_replies_ = 0;
    std::chrono::steady_clock::time_point next_probe_;
};

}  // namespace hoplax
