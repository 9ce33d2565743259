#pragma once

#include <memory>

#include "control/api/access.hpp"
#include "control/api/metrics.hpp"
#include "control/api/server.hpp"
#include "control/api/socket_file.hpp"
#include "control/config/edit.hpp"
#include "control/hops/hop_cache.hpp"
#include "control/streams/service.hpp"

namespace hoplax {

class Router;

/// hoplaxd: a router if it has ports, and the services around it.
class Daemon {
public:
    explicit Daemon(std::string config_path);
    Daemon(const Daemon&) = delete;
    Daemon& operator=(const Daemon&) = delete;
    ~Daemon();

    /// What would make a start fail on this machine, as far as can be told without changing it.
    static std::vector<std::string> obstacles_to(const Config& config);

    /// Until SIGINT or SIGTERM.
    void run();

    // If either of these throws, nothing has changed.

    void reload();
    /// The edit lasts until the next reload.
    Edit::Outcome set(const Edit& edit);

    /// Null without ports.
    Router* router() { return router_.get(); }
    const Access& access() const { return access_; }
    HopCache& hops() { return hops_; }
    streams::Service& streams() { return *streams_; }

private:
    void apply(Node file, Config config);
    void reload_on_signal();
    void answer_hop_requests();
    void tell_workers(IpAddress host, const FoundPath& path);

    std::string config_path_;
    /// What is in force, with all that `set` has changed. Only the second has the circuits.
    Node file_;
    std::shared_ptr<const Config> config_;
    EventLoop loop_;
    EventLoop::Watch stop_signals_;
    EventLoop::Watch reload_signal_;
    Access access_;
    // Before the router, so that a second daemon is refused before it touches a device.
    SocketFile socket_;
    std::optional<MetricsEndpoint> metrics_;
    std::unique_ptr<Router> router_;
    HopCache hops_;
    std::optional<streams::Service> streams_;
    Server control_;
    EventLoop::Watch hops_timer_;
    EventLoop::Watch watchdog_;
};

}  // namespace hoplax
