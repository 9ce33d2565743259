#pragma once

#include <memory>

#include "control/api/server.hpp"
#include "control/api/socket_file.hpp"
#include "control/config/config.hpp"

namespace hoplax {

class Router;

/// hoplaxd: a router if it has ports, and the services around it.
class Daemon {
public:
    explicit Daemon(const std::string& config_path);
    Daemon(const Daemon&) = delete;
    Daemon& operator=(const Daemon&) = delete;
    ~Daemon();

    /// Until SIGINT or SIGTERM.
    void run();

    /// Null without ports.
    Router* router() { return router_.get(); }

private:
    Config config_;
    EventLoop loop_;
    EventLoop::Watch stop_signals_;
    // Before the router, so that a second daemon is refused before it touches a device.
    SocketFile socket_;
    std::unique_ptr<Router> router_;
    Server control_;
};

}  // namespace hoplax
