#include <sys/resource.h>

#include <csignal>

#include "control/daemon.hpp"
#include "dataplane/sched/policy/list.hpp"
#include "os/log.hpp"
#include "text/command_line.hpp"
#include "text/toml.hpp"

namespace {

/// The twins and devices of a full router take 700 of the usual 1024.
void allow_all_descriptors() {
    if (rlimit limit{}; getrlimit(RLIMIT_NOFILE, &limit) == 0) {
        limit.rlim_cur = limit.rlim_max;
        setrlimit(RLIMIT_NOFILE, &limit);
    }
}

/// They are no error, so that `hoplax set` can switch a port's policy to and fro.
void warn_of_unused_classes(const hoplax::Config& config) {
    using namespace hoplax;
    for (const PortConfig& port : config.ports) {
        if (!port.queue.dscp_classes.empty() &&
            sched::flow_key(port.queue.policy) != sched::FlowKey::dscp) {
            log::warning(
                "port {}: dscp_classes has no effect, as the policy is \"{}\", not \"dscp\"",
                port.name, sched::name_of(port.queue.policy));
        }
    }
}

}  // namespace

int main(int argc, char** argv) {
    using namespace hoplax;
    std::signal(SIGPIPE, SIG_IGN);
    Command command("hoplaxd",
                    "An IP router that sends first the packet with the least time left per hop.");
    std::string path;
    bool check_only = false;
    command.add({"-c,--config", "FILE", "The configuration, in TOML", true}, path);
    command.flag("--check", check_only,
                 "Check the configuration, warn of what would stop a start here, and exit");
    command.action([&] {
        if (check_only) {
            const Config config = read_config(load_toml(path));
            for (const std::string& obstacle : Daemon::obstacles_to(config)) {
                log::warning("a start would fail: {}", obstacle);
            }
            warn_of_unused_classes(config);
            fmt::print("{} is valid (ports: {}, routes: {})\n", path, config.ports.size(),
                       config.routes.size());
        } else {
            allow_all_descriptors();
            Daemon(path).run();
        }
    });
    return command.run(argc, argv);
}
