#pragma once

#include <deque>

#include "os/interface_watch.hpp"
#include "tools/traffic/peer.hpp"

namespace hoplax {

/// Keeps a sender going when its host's address changes, or its interface is made anew. A connected
/// socket would stay with what it had at first.
class WayOut {
public:
    /// The flows have one destination. With `keeps_address` they stay with their source address
    /// for as long as it works, even if Linux comes to prefer another. The references must outlive
    /// this.
    WayOut(std::deque<OutFlow>& flows, Peer& peer, const SocketSettings& outgoing,
           bool keeps_address);

    /// It never waits.
    void attend();

private:
    /// What Linux would now send from, if there is a way.
    std::optional<IpAddress> preferred_source() const;
    bool has_address(const IpAddress& address) const;

    std::deque<OutFlow>& flows_;
    Peer& peer_;
    bool keeps_address_;
    InterfaceWatch interface_;
    /// It sends nothing. It keeps its port, since that may decide between paths of equal cost.
    Descriptor trial_;
    std::optional<IpAddress> source_;
    /// The flows' sockets have yet to follow a change.
    bool is_stale_ = false;
    std::chrono::steady_clock::time_point next_look_;
};

}  // namespace hoplax
