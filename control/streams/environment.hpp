#pragma once

#include "control/streams/message.hpp"
#include "dataplane/stream_terms.hpp"

namespace hoplax::streams {

/// Where a router sends a stream's packets.
struct StreamNextHop {
    InterfaceIndex out{};
    /// The next router, or else the destination itself.
    IpAddress next;
    /// The receiver is on that link, and is no group.
    bool is_last = false;
    /// It was picked from paths of equal cost.
    bool is_chosen = false;

    friend bool operator==(const StreamNextHop&, const StreamNextHop&) = default;
};

/// What set-up needs of the router around it.
class Environment {
public:
    virtual ~Environment() = default;

    /// For a packet that came with this TTL. It is asked often, so it makes no system call.
    virtual std::vector<StreamNextHop> next_hops(const StreamKey& key, InterfaceIndex in,
                                                 int ttl) = 0;

    /// Whether a route to that address leaves by the interface.
    virtual bool leads_to(InterfaceIndex interface, const IpAddress& address) = 0;

    /// The one at which that neighbour can reach this router.
    virtual IpAddress own_address(InterfaceIndex interface, const IpAddress& neighbour) = 0;

    virtual void send(const Message& message, InterfaceIndex by, const IpAddress& neighbour) = 0;

    /// None takes the stream away from the workers.
    virtual void set_terms(const StreamKey& key, const std::optional<StreamTerms>& terms) = 0;
};

}  // namespace hoplax::streams
