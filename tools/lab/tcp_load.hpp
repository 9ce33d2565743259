#pragma once

#include <stop_token>
#include <vector>

#include "os/net_namespace.hpp"
#include "os/udp.hpp"
#include "text/units.hpp"

namespace hoplax {

/// TCP connections between namespaces, each of which sends as fast as it can.
class TcpLoad {
public:
    /// Opens one, to an `address` of `to`. `congestion` is Linux's name for the congestion control,
    /// or empty for its default.
    void connect(const NetNamespace& from, const NetNamespace& to, const IpAddress& address,
                 const std::string& congestion);

    /// Keeps them full until `stop`, and then resets them. Gives the bits of payload a second that
    /// each carried after the `warmup`, in the order of their opening.
    std::vector<double> run(Duration warmup, const std::stop_token& stop);

private:
    struct Connection {
        Descriptor sender;
        Descriptor receiver;
    };

    std::vector<Connection> connections_;
};

}  // namespace hoplax
