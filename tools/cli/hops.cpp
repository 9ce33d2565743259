#include "control/api/client.hpp"
#include "control/hops/discovery.hpp"
#include "os/udp.hpp"
#include "text/json.hpp"
#include "tools/cli/commands.hpp"
#include "tools/cli/options.hpp"

namespace hoplax::cli {
namespace {

struct HopsCall {
    Ipv4Address host;
    HopMethod method = HopMethod::any;
    std::string socket;
    bool json = false;
};

HopCount ask_daemon(const HopsCall& call) {
    if (call.method != HopMethod::any) {
        throw InputError("hoplaxd chooses its own method; leave out --method or --socket");
    }
    const Json answer = Client(call.socket).ask({{"command", "hops"}, {"host", call.host.text()}});
    if (!answer["failure"].is_null()) {
        return {.failure = answer["failure"]};
    }
    return {answer["hops"].get<int>(), static_cast<HopMethod>(parse_choice(
                                           answer["method"].get<std::string>(), hop_method_names))};
}

void hops(const HopsCall& call) {
    const HopCount count =
        call.socket.empty() ? discover_hops(call.host, call.method) : ask_daemon(call);
    if (!count.routers) {
        throw Failure("{}", count.failure);
    }
    if (call.json) {
        print_json({{"host", call.host.text()},
                    {"hops", *count.routers},
                    {"method", name_of(count.method)}});
        return;
    }
    constexpr std::array means{"TTL-limited echo requests", "record route",
                               "the echo reply's TTL, on the return path"};
    fmt::print("{} router{} to {}{}, by {}\n", *count.routers, count.routers == 1 ? "" : "s",
               call.host.is_multicast() ? "the furthest member of " : "", call.host.text(),
               means.at(static_cast<std::size_t>(count.method)));
}

}  // namespace

void add_hops(Command& hoplax) {
    Command command = hoplax.subcommand("hops", "Count the routers on the way to a host");
    auto& call = command.state<HopsCall>();
    command.add({"HOST", "", "A name, an address or a multicast group", true}, call.host,
                resolve_host);
    command.add(
        {"--method", "NAME", "ttl, record-route, reply-ttl, or auto for each in turn (default)"},
        call.method, parse_choice, hop_method_names);
    command.add(
        {"--socket", "PATH", "Ask the hoplaxd with this control socket, which keeps a cache"},
        call.socket);
    add_json_flag(command, call.json);
    command.action([&call] { hops(call); });
}

}  // namespace hoplax::cli
