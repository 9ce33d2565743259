#pragma once

#include "control/api/server.hpp"
#include "os/udp.hpp"

namespace hoplax {

class Daemon;

/// Prometheus's text format, at /metrics over HTTP.
class MetricsEndpoint {
public:
    MetricsEndpoint(EventLoop& loop, Endpoint local, Daemon& daemon);

private:
    Descriptor socket_;
    Server server_;
};

}  // namespace hoplax
