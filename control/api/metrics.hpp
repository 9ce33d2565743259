#pragma once

#include "control/api/server.hpp"
#include "os/udp.hpp"

namespace hoplax {

class Daemon;

/// Prometheus's text format, at /metrics over HTTP.
class MetricsEndpoint {
public:
    MetricsEndpoint(EventLoop& loop, Endpoint local, Daemon& daemon);

    /// Throws if another program listens there.
    static void check_is_free(Endpoint local);

private:
    Descriptor socket_;
    Server server_;
};

}  // namespace hoplax
