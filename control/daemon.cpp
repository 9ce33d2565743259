#include "control/daemon.hpp"

#include <fmt/ranges.h>
#include <malloc.h>

#include <csignal>

#include "control/api/requests.hpp"
#include "control/config/restart.hpp"
#include "control/planning.hpp"
#include "control/router.hpp"
#include "control/service_manager.hpp"
#include "os/log.hpp"
#include "text/toml.hpp"

namespace hoplax {
namespace {

/// Thousands of tables are not worth keeping, nor copying for each `set`.
Node without_circuits(Node file) {
    std::erase_if(file.children, [](const Node& child) { return child.key == "circuit"; });
    return file;
}

/// Reading thousands of circuits takes tens of megabytes for a moment, which malloc would keep.
void return_free_memory() {
    malloc_trim(0);
}

}  // namespace

using namespace std::chrono_literals;

Daemon::Daemon(std::string config_path)
    : config_path_(std::move(config_path)),
      file_(load_toml(config_path_)),
      config_(std::make_shared<Config>(read_config(file_))),
      stop_signals_(loop_.on_signals({SIGINT, SIGTERM}, [this] { loop_.stop(); })),
      reload_signal_(loop_.on_signals({SIGHUP}, [this] { reload_on_signal(); })),
      access_(config_->socket_group, config_->reserve_group),
      socket_(config_->socket, access_.groups()),
      hops_(loop_, config_->hops,
            [this](IpAddress host, const FoundPath& path) { tell_workers(host, path); }),
      control_(loop_, socket_.fd(), control_protocol(*this)) {
    file_ = without_circuits(std::move(file_));
    if (config_->metrics) {
        metrics_.emplace(loop_, *config_->metrics, *this);
    }
    if (!config_->ports.empty()) {
        router_ = std::make_unique<Router>(loop_, config_);
        hops_timer_ = loop_.every(50ms, [this] { answer_hop_requests(); });
    }
    streams_.emplace(loop_, router_.get(), hops_, config_);
    return_free_memory();
}

Daemon::~Daemon() = default;

std::vector<std::string> Daemon::obstacles_to(const Config& config) {
    const bool is_restart = SocketFile::is_in_use(config.socket);
    if (is_restart) {
        log::info("a hoplaxd is running at {}, so this is checked for a restart", config.socket);
    }
    std::vector<std::string> found;
    if (!config.ports.empty()) {
        found = misfits(config, is_restart ? config.socket : "");
    }
    const auto note = [&](const auto& check) {
        try {
            check();
        } catch (const std::exception& error) {
            found.emplace_back(error.what());
        }
    };
    note([&] { return Access(config.socket_group, ""); });
    note([&] { return Access("", config.reserve_group); });
    note([&] { SocketFile::check_place(config.socket); });
    if (config.metrics && !is_restart) {
        note([&] { MetricsEndpoint::check_is_free(*config.metrics); });
    }
    return found;
}

void Daemon::run() {
    log::info("ready, with {} ports; the control socket is {}", config_->ports.size(),
              config_->socket);
    service_manager::notify("READY=1");
    if (const auto timeout = service_manager::watchdog_timeout()) {
        watchdog_ = loop_.every(*timeout / 3, [this] {
            if (router_) {
                // A worker that hangs holds this up.
                router_->dataplane().tables().rcu.synchronize();
            }
            service_manager::notify("WATCHDOG=1");
        });
    }
    loop_.run();
    service_manager::notify("STOPPING=1");
    if (router_) {
        router_->prepare_clean_stop();
    }
}

void Daemon::reload() {
    Node file = load_toml(config_path_);
    Config config = read_config(file);
    apply(std::move(file), std::move(config));
    log::info("reloaded {}", config_path_);
}

Edit::Outcome Daemon::set(const Edit& edit) {
    auto [file, config, outcome] = apply_edit(edit, file_, *config_);
    apply(std::move(file), std::move(config));
    log::info("{}", edit.text_for(outcome));
    return outcome;
}

void Daemon::apply(Node file, Config config) {
    const auto next = std::make_shared<const Config>(std::move(config));
    return_free_memory();
    std::vector<std::uint32_t> planned_limits;
    for (std::size_t port = 0; port < config_->ports.size(); ++port) {
        planned_limits.push_back(
            router_->dataplane().port(static_cast<PortIndex>(port)).plan.queue.capacity);
    }
    if (const auto keys = keys_needing_restart(*config_, *next, planned_limits); !keys.empty()) {
        throw InputError("nothing was changed, as only a restart can change: {}",
                         fmt::join(keys, "; "));
    }
    if (router_) {
        // Its addresses and routes would go to whatever has the twin's name.
        if (const auto troubles = router_->port_set().troubles(); !troubles.empty()) {
            throw Failure("nothing was changed, as {}", troubles.front());
        }
        router_->reconfigure(next);
    }
    hops_.configure(next->hops);
    streams_->configure(next);
    file_ = without_circuits(std::move(file));
    config_ = next;
    return_free_memory();
}

void Daemon::reload_on_signal() {
    try {
        reload();
    } catch (const std::exception& error) {
        log::error("the reload is refused: {}", error.what());
    }
}

/// Has the hosts that [[mark]] rules send to discovered, and kept fresh.
void Daemon::answer_hop_requests() {
    ForwardingTables& tables = router_->dataplane().tables();
    tables.hops.take_asked([this](IpAddress host) { tell_workers(host, hops_.use(host)); });
    Batch<LongPaths::Sighting> all;
    tables.long_paths.take(all);
    for (const auto& [host, deadline, rule, in] : all) {
        const TwinInterface& port = *router_->port_set().interfaces()[index_of(in)];
        if (const auto name = port.ledger().name_of_mark(rule)) {
            hops_.note_overrun(host, fmt::format("rule {} of port {}", *name, port.name()),
                               deadline);
        }
    }
}

/// A delay outlasts a refresh that fails, as one may under the very load that the delay is for.
void Daemon::tell_workers(IpAddress host, const FoundPath& path) {
    if (router_) {
        const int guess = hops_.settings().default_count;
        router_->dataplane().tables().hops.set(
            host, path.round_trip ? path.routers.value_or(guess) : path.routers, path.delay());
    }
}

}  // namespace hoplax
