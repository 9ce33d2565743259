#include "control/daemon.hpp"

#include <csignal>

#include "control/api/requests.hpp"
#include "control/config/toml.hpp"
#include "control/router.hpp"
#include "os/log.hpp"

namespace hoplax {

Daemon::Daemon(const std::string& config_path)
    : config_(read_config(load_toml(config_path))),
      stop_signals_(loop_.on_signals({SIGINT, SIGTERM}, [this] { loop_.stop(); })),
      socket_(config_.socket, ""),
      router_(config_.ports.empty() ? nullptr : std::make_unique<Router>(loop_, config_)),
      control_(loop_, socket_.fd(), control_protocol(*this)) {}

Daemon::~Daemon() = default;

void Daemon::run() {
    log::info("ready, with {} ports; the control socket is {}", config_.ports.size(),
              config_.socket);
    loop_.run();
}

}  // namespace hoplax
