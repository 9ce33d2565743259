#include <malloc.h>
#include <sys/resource.h>

#include <csignal>

#include "control/config/doubts.hpp"
#include "control/daemon.hpp"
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

/// Left to itself, malloc comes to take even a list of 50,000 circuits from the heap, where each
/// reload leaves holes that the next does not fit.
void map_large_blocks_apart() {
    mallopt(M_MMAP_THRESHOLD, 1 << 20);  // NOLINT(concurrency-mt-unsafe)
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
            for (const std::string& doubt : doubts_about(config)) {
                log::warning("{}", doubt);
            }
            const std::size_t circuits = config.circuits.size();
            fmt::print("{} is valid (ports: {}, routes: {}{})\n", path, config.ports.size(),
                       config.routes.size(),
                       circuits == 0 ? "" : fmt::format(", circuits: {}", circuits));
        } else {
            allow_all_descriptors();
            map_large_blocks_apart();
            Daemon(path).run();
        }
    });
    return command.run(argc, argv);
}
