#pragma once

#include "tools/talk/channel.hpp"
#include "tools/talk/mixer.hpp"
#include "tools/talk/talker.hpp"
#include "tools/traffic/path_watch.hpp"

namespace hoplax::talk {

/// A host or a group that the terminal talks with.
struct Destination {
    Endpoint to;
    Talker::Settings voice;
    Marking marking;
    /// The terminal's sound does not go there.
    bool is_only_heard = false;
    /// Of a group, the only senders that are heard. None is all.
    std::vector<IpAddress> sources;
    /// Null unless the marking's `path_delay` follows it.
    std::shared_ptr<PathWatch> path;
};

/// The terminal as one destination sees it: a source of its own, since each has its own encoding
/// and numbers.
class Leg {
public:
    using OnSent = std::function<void(std::size_t size)>;

    /// With no `input`, it only sends reports.
    Leg(const Destination& destination, Channel& channel, std::optional<SampleRate> input);
    Leg(const Leg&) = delete;
    Leg& operator=(const Leg&) = delete;

    /// For a gateway: speaks the mix of these. `now` is the wall clock's time for `time`.
    void relay(std::span<const Conference::Voice> voices, Duration time, WallTime now);

    /// Completes the conference's report, and sends it.
    void report(RtcpReport common);

    /// Takes the hop count from the listeners' reports, if it is to follow the path.
    void follow_path();

    const Destination& destination() const { return destination_; }
    const Channel& channel() const { return channel_; }

    std::optional<Talker> talker;
    OnSent on_sent;

private:
    void send(RtpPacket& packet);

    Destination destination_;
    Channel& channel_;
    Talker::Origin origin_ = Talker::Origin::random();
    Mixer mixer_;
    /// Those that have been heard in the mix since the last packet.
    std::set<Ssrc> contributors_;
};

}  // namespace hoplax::talk
