#include <fmt/ranges.h>

#include "control/api/client.hpp"
#include "text/json.hpp"
#include "tools/cli/circuit_tables.hpp"
#include "tools/cli/commands.hpp"
#include "tools/cli/console.hpp"
#include "tools/cli/options.hpp"
#include "tools/cli/show_tables.hpp"

namespace hoplax::cli {
namespace {

struct ShowOptions {
    std::size_t topic = 0;
    std::string port;
    std::string socket;
    bool json = false;
};

/// Keeps the rows that concern one port or VLAN. A VLAN's queue is its parent's.
void keep_rows_of(std::string name, const std::string& what, const Json& ports, Json& rows) {
    if (what == "hops") {
        throw InputError("hop counts belong to no port");
    }
    Node::Keys names;
    for (const Json& port : ports) {
        names.push_back(port["name"].get_ref<const std::string&>());
    }
    const auto place = std::ranges::find(names, name);
    if (place == names.end()) {
        throw InputError("there is no port \"{}\"; {}", name, suggestion(name, names));
    }
    if (const Json parent = ports[place - names.begin()].value("parent", Json());
        what == "queues" && !parent.is_null()) {
        name = parent;
    }
    const auto is_named = [&](const Json& port) { return port == name; };
    const auto is_its = [&](const Json& row) {
        return is_named(row.value(what == "ports" ? "name" : "port", Json()));
    };
    std::erase_if(rows.get_ref<Json::array_t&>(), [&](const Json& row) {
        if (what == "multicast" || what == "streams") {
            return !is_named(row["from"]) && std::ranges::none_of(row["to"], is_named);
        }
        return what == "routes" ? std::ranges::none_of(row["paths"], is_its) : !is_its(row);
    });
}

void show(const ShowOptions& options) {
    const std::string what(topic_names().at(options.topic));
    Client client(options.socket);
    // They may be too many to fetch for the sake of one.
    const bool daemon_picks = what == "circuits";
    Json answer = client.show(what, daemon_picks ? options.port : "");
    if (!options.port.empty() && !daemon_picks) {
        keep_rows_of(options.port, what, client.show("ports")["ports"], answer[what]);
    }
    options.json ? print_json(answer) : print_topic(options.topic, answer);
    for (const Json& row : answer[what]) {
        if (!options.json && daemon_picks && row["name"] == options.port) {
            fmt::print("{}\n", circuit_details(row));
        }
    }
    std::fflush(stdout);
    print_notes(answer.value("warnings", Notes()));
}

}  // namespace

void add_show(Command& hoplax) {
    Command command = hoplax.subcommand("show", "Show the state of a running hoplaxd");
    auto& options = command.state<ShowOptions>();
    const Node::Keys names = topic_names();
    command.add({"WHAT", "", fmt::format("One of {}", fmt::join(names, ", ")), true},
                [&options, names](const std::string& what) {
                    options.topic = parse_choice(what == "neighbors" ? "neighbours" : what, names);
                });
    command.add({"NAME", "", "Only what concerns this port, VLAN or circuit"}, options.port);
    add_socket_option(command, options.socket);
    add_json_flag(command, options.json);
    command.action([&options] { show(options); });
}

}  // namespace hoplax::cli
