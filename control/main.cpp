#include <csignal>

#include "control/daemon.hpp"
#include "text/command_line.hpp"
#include "text/toml.hpp"

int main(int argc, char** argv) {
    using namespace hoplax;
    std::signal(SIGPIPE, SIG_IGN);
    Command command("hoplaxd",
                    "An IP router that sends first the packet with the least time left per hop.");
    std::string path;
    bool check_only = false;
    command.add({"-c,--config", "FILE", "The configuration, in TOML", true}, path);
    command.flag("--check", check_only, "Check the configuration, touch no device, and exit");
    command.action([&] {
        if (check_only) {
            const Config config = read_config(load_toml(path));
            fmt::print("{} is valid (ports: {}, routes: {})\n", path, config.ports.size(),
                       config.routes.size());
        } else {
            Daemon(path).run();
        }
    });
    return command.run(argc, argv);
}
