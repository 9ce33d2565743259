#include <fmt/ranges.h>

#include "control/api/client.hpp"
#include "text/json.hpp"
#include "tools/cli/commands.hpp"
#include "tools/cli/console.hpp"
#include "tools/cli/options.hpp"

namespace hoplax::cli {
namespace {

struct OperateOptions {
    std::string socket;
    std::string port;
    std::vector<std::string> settings;
    bool json = false;

    void ask(const Json& request, const std::string& done) const {
        const Json answer = Client(socket).ask(request);
        json ? print_json(answer) : fmt::print("{}\n", done);
    }
};

}  // namespace

void add_set(Command& hoplax) {
    Command command =
        hoplax.subcommand("set", "Change a port's keys under traffic, until the next reload");
    auto& options = command.state<OperateOptions>();
    command.add({"PORT", "", "The port's name", true}, options.port);
    command.add(
        {"KEY=VALUE", "", "Keys of its [[port]] table, such as policy=fifo rate=8Mbit", true},
        options.settings);
    add_socket_option(command, options.socket);
    add_json_flag(command, options.json);
    command.action([&options] {
        options.ask(
            {{"command", "set"}, {"port", options.port}, {"settings", options.settings}},
            fmt::format("port {} now has {}", options.port, fmt::join(options.settings, " ")));
    });
}

void add_reload(Command& hoplax) {
    Command command =
        hoplax.subcommand("reload", "Have hoplaxd read its configuration again, under traffic");
    auto& options = command.state<OperateOptions>();
    add_socket_option(command, options.socket);
    add_json_flag(command, options.json);
    command.action([&options] { options.ask({{"command", "reload"}}, "reloaded"); });
}

}  // namespace hoplax::cli
