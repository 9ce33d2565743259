#pragma once

#include <optional>
#include <vector>

#include "os/address.hpp"
#include "os/descriptor.hpp"

namespace hoplax {

/// Sends ICMP echo requests, and reads what comes of them. It is a ping socket where the host
/// allows those, and otherwise a raw one.
class EchoSocket {
public:
    struct Answer {
        enum class Kind : std::uint8_t { echo, time_exceeded, unreachable };

        Kind kind = Kind::echo;
        /// Of the request.
        std::uint16_t sequence = 0;
        IpAddress from;
        /// As an echo reply arrived.
        int ttl = 0;
        /// What its record-route option holds, without this host's own first entry.
        std::vector<IpAddress> recorded;
    };

    explicit EchoSocket(IpAddress target);

    /// Returns Linux's error, or 0.
    int send(std::uint16_t sequence, int ttl, bool record_route);

    /// None if nothing more waits.
    std::optional<Answer> read();

    int fd() const { return socket_.get(); }

private:
    /// Sets `got_any` if there was a message, even one that is not ours.
    std::optional<Answer> read_from(int queue, bool& got_any);

    IpAddress target_;
    Descriptor socket_;
    bool is_raw_ = false;
    std::uint16_t identifier_;
};

}  // namespace hoplax
