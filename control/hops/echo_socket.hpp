#pragma once

#include <optional>
#include <vector>

#include "os/address.hpp"
#include "os/descriptor.hpp"

namespace hoplax {

/// What the echo requests of one discovery after another have in common. ECMP may hash on the
/// identifier and the checksum, so both stay the same, and the probes keep to one path.
struct EchoFlow {
    /// The same flow with fresh sequence numbers, so that a late answer to the last discovery is
    /// not taken for a quick one to this.
    EchoFlow next() {
        first_sequence += 256;
        return *this;
    }

    static std::uint16_t random_identifier();

    std::uint16_t identifier = random_identifier();
    std::uint16_t first_sequence = 0;
};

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

    EchoSocket(IpAddress target, EchoFlow flow);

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
    EchoFlow flow_;
};

}  // namespace hoplax
