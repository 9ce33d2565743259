#include <fmt/ranges.h>

#include "control/api/client.hpp"
#include "text/json.hpp"
#include "tools/cli/commands.hpp"
#include "tools/cli/console.hpp"
#include "tools/cli/options.hpp"

namespace hoplax::cli {
namespace {

struct OperateCall {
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
    auto& call = command.state<OperateCall>();
    command.add({"PORT", "", "The port's name", true}, call.port);
    command.add(
        {"KEY=VALUE", "", "Keys of its [[port]] table, such as policy=fifo rate=8Mbit", true},
        call.settings);
    add_socket_option(command, call.socket);
    add_json_flag(command, call.json);
    command.action([&call] {
        call.ask({{"command", "set"}, {"port", call.port}, {"settings", call.settings}},
                 fmt::format("port {} now has {}", call.port, fmt::join(call.settings, " ")));
    });
}

void add_reload(Command& hoplax) {
    Command command =
        hoplax.subcommand("reload", "Have hoplaxd read its configuration again, under traffic");
    auto& call = command.state<OperateCall>();
    add_socket_option(command, call.socket);
    add_json_flag(command, call.json);
    command.action([&call] { call.ask({{"command", "reload"}}, "reloaded"); });
}

}  // namespace hoplax::cli
