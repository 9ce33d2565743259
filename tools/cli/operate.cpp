#include "control/api/client.hpp"
#include "control/config/edit.hpp"
#include "os/log.hpp"
#include "text/json.hpp"
#include "tools/cli/commands.hpp"
#include "tools/cli/console.hpp"
#include "tools/cli/options.hpp"

namespace hoplax::cli {
namespace {

struct OperateOptions {
    std::string socket;
    Edit edit;
    bool json = false;

    void report(const Json& answer, const std::string& done) const {
        json ? print_json(answer) : fmt::print("{}\n", log::printable(done));
    }
};

void send_edit(const OperateOptions& options) {
    const Edit& edit = options.edit;
    if (edit.settings.empty() && !edit.removes) {
        throw InputError("KEY=VALUE is required, unless --remove is given");
    }
    const Json answer = Client(options.socket)
                            .ask({{"command", "set"},
                                  {"port", edit.name},
                                  {"settings", edit.settings},
                                  {"remove", edit.removes}});
    // An older daemon has only ports, and does not say so.
    const std::size_t outcome =
        parse_choice(answer.value("outcome", "port_changed"), Edit::outcome_names);
    options.report(answer, edit.text_for(static_cast<Edit::Outcome>(outcome)));
}

}  // namespace

void add_set(Command& hoplax) {
    Command command =
        hoplax.subcommand("set", "Change a port or a circuit under traffic, until the next reload");
    auto& options = command.state<OperateOptions>();
    command.add({"NAME", "", "A port's or a circuit's name", true}, options.edit.name);
    command.add({"KEY=VALUE", "",
                 "Its keys, such as policy=fifo rate=8Mbit; port= and rate= add a circuit"},
                options.edit.settings);
    command.flag("--remove", options.edit.removes, "Remove the circuit");
    add_socket_option(command, options.socket);
    add_json_flag(command, options.json);
    command.action([&options] { send_edit(options); });
}

void add_reload(Command& hoplax) {
    Command command =
        hoplax.subcommand("reload", "Have hoplaxd read its configuration again, under traffic");
    auto& options = command.state<OperateOptions>();
    add_socket_option(command, options.socket);
    add_json_flag(command, options.json);
    command.action([&options] {
        options.report(Client(options.socket).ask({{"command", "reload"}}), "reloaded");
    });
}

}  // namespace hoplax::cli
