#include "tools/hub/shapers.hpp"

#include <fmt/format.h>

#include "tools/hub/branches.hpp"
#include "tools/hub/trial.hpp"
#include "tools/lab/ip_commands.hpp"

namespace hoplax::hub {

std::string circuit_tables(std::string_view in, std::string_view out) {
    std::string tables = fmt::format(
        "[[route]]\nto = \"10.0.0.0/14\"\nvia = \"10.0.2.2\"\n"
        "[[mark]]\nport = \"{}\"\nfilter = \"ip[1] >> 2 = {}\"\ndeadline = \"{}\"\n"
        "option = false\n",
        in, calls_dscp, duration_text(calls_deadline));
    for (const Line& line : lines) {
        tables +=
            fmt::format("[[circuit]]\nname = \"{}\"\nport = \"{}\"\nto = \"{}\"\nrate = \"{}\"\n",
                        line.name, out, line.prefix().text(), rate_text(line.shaped_rate()));
    }
    return tables;
}

std::string linux_routes(std::string_view in, std::string_view out) {
    return fmt::format(
        "link set {0} up\naddress add 10.0.1.1/24 dev {0}\n"
        "link set {1} up\naddress add 10.0.2.1/24 dev {1}\nroute add 10.0.0.0/14 via 10.0.2.2\n",
        in, out);
}

std::string htb_commands(std::string_view out) {
    constexpr std::uint64_t for_calls = 128'000;
    std::string commands = fmt::format("qdisc add dev {} root handle 1: htb\n", out);
    for (const Line& line : lines) {
        const std::uint64_t rate = line.shaped_rate().bits_per_second;
        const std::uint64_t bytes_in_50_ms = rate / 8 / 20;
        commands += fmt::format(
            "class add {on} parent 1: classid 1:{n} htb rate {rate} {all}\n"
            "class add {on} parent 1:{n} classid 1:{n}1 htb rate {calls} prio 0 {all}\n"
            "class add {on} parent 1:{n} classid 1:{n}2 htb rate {rest} prio 1 {all}\n"
            "qdisc add {on} parent 1:{n}2 bfifo limit {limit}\n"
            "filter add {on} parent 1: protocol ip prio 1 u32 match ip dst {to} "
            "match ip dsfield {tos:#x} 0xfc flowid 1:{n}1\n"
            "filter add {on} parent 1: protocol ip prio 2 u32 match ip dst {to} flowid 1:{n}2\n",
            fmt::arg("on", fmt::format("dev {}", out)), fmt::arg("n", line.network),
            fmt::arg("all", fmt::format("ceil {} quantum 1514 {}", rate, tc_ethernet_framing)),
            fmt::arg("rate", rate), fmt::arg("calls", for_calls),
            fmt::arg("rest", rate - for_calls), fmt::arg("limit", bytes_in_50_ms),
            fmt::arg("to", line.prefix().text()), fmt::arg("tos", calls_dscp << 2));
    }
    return commands;
}

}  // namespace hoplax::hub
