#pragma once

#include <string>

#include "os/udp.hpp"

namespace hoplax {

/// How a sender's packets leave its host. What is left out is Linux's to choose.
struct SocketSettings {
    /// Sets a socket's interface and DSCP. Binding it to the source is left to the caller.
    void apply_to(int socket) const;

    /// What to bind a socket to. Throws InputError if the source is of the other family.
    Endpoint start_towards(const Endpoint& far) const;

    IpAddress source;
    std::string interface;
    int dscp = 0;
};

}  // namespace hoplax
