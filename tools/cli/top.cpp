#include <sys/ioctl.h>
#include <unistd.h>

#include "control/api/client.hpp"
#include "os/interrupt.hpp"
#include "os/log.hpp"
#include "text/json.hpp"
#include "text/table.hpp"
#include "tools/cli/circuit_tables.hpp"
#include "tools/cli/commands.hpp"
#include "tools/cli/console.hpp"
#include "tools/cli/options.hpp"
#include "tools/report/waits.hpp"

namespace hoplax::cli {
namespace {

using namespace std::chrono_literals;

struct TopOptions {
    std::string socket;
    Duration interval = 1s;
    std::optional<std::uint64_t> count;
    std::optional<std::size_t> circuits;
    bool json = false;

    bool redraws() const { return !json && !count && isatty(STDOUT_FILENO) != 0; }

    /// The terminal's, if it is to decide how many circuits are shown.
    std::optional<std::size_t> height() const {
        winsize size{};
        const bool is_known =
            !circuits && redraws() && ioctl(STDOUT_FILENO, TIOCGWINSZ, &size) == 0;
        return is_known && size.ws_row != 0 ? std::optional<std::size_t>(size.ws_row)
                                            : std::nullopt;
    }
};

struct Snapshot {
    /// The daemon ranks the circuits by what they did since an `earlier` one.
    Snapshot(const TopOptions& options, const Snapshot* earlier) {
        Client client(options.socket);
        ports = client.show("ports");
        time = std::chrono::steady_clock::now();
        queues = client.show("queues")["queues"];
        const Json all_drops = client.show("drops");
        for (const Json& drop : all_drops["drops"]) {
            drops[{drop["port"], drop["reason"]}] = drop["packets"];
        }
        const std::size_t count = options.circuits.value_or(options.height().value_or(10));
        const auto has_circuits = [](const Json& queue) { return queue.value("circuits", 0) != 0; };
        if (count != 0 && std::ranges::any_of(queues, has_circuits)) {
            ranking = client.ask({{"command", "rank_circuits"},
                                  {"since", earlier != nullptr ? earlier->reading : 0},
                                  {"count", count}});
            reading = ranking["reading"];
            ranking.erase("reading");
        }
    }

    std::chrono::steady_clock::time_point time;
    Json ports;
    Json queues;
    std::map<std::pair<std::string, std::string>, double> drops;
    /// Null without circuits.
    Json ranking;
    std::uint64_t reading = 0;
};

Json rates_between(Snapshot& before, const Snapshot& now) {
    const double seconds = in_seconds(now.time - before.time);
    const auto rate = [&](const Json& earlier, const Json& later, const char* key) {
        // An older daemon lacks some counters.
        return std::max(later.value(key, 0.0) - earlier.value(key, 0.0), 0.0) / seconds;
    };
    Json result{{"seconds", seconds},
                {"ports", Json::array()},
                {"drops", Json::array()},
                {"warnings", now.ports["warnings"]}};
    for (std::size_t i = 0; i < std::min(before.ports["ports"].size(), now.ports["ports"].size());
         ++i) {
        const bool has_queue =
            i < std::min(before.queues.size(), now.queues.size());  // VLANs come last
        const Json& earlier = before.ports["ports"][i];
        const Json& later = now.ports["ports"][i];
        Json port{{"name", later["name"]},
                  {"state", later["state"]},
                  {"policy", has_queue ? now.queues[i]["policy"] : "-"},
                  {"rx_packets_per_second", rate(earlier, later, "rx_packets")},
                  {"rx_bits_per_second", 8 * rate(earlier, later, "rx_bytes")},
                  {"tx_packets_per_second", rate(earlier, later, "tx_packets")},
                  {"tx_bits_per_second", 8 * rate(earlier, later, "tx_bytes")},
                  {"to_linux_per_second", rate(earlier, later, "to_linux")},
                  {"classified_per_second", rate(earlier, later, "classified")},
                  {"late_per_second", has_queue ? Json(rate(earlier, later, "late")) : Json()},
                  {"classes", Json::object()}};
        const Json classes = has_queue ? now.queues[i]["classes"] : Json::object();
        for (const auto& [name, one] : classes.items()) {
            const Json& former = before.queues[i]["classes"][name];
            port["classes"][name] = {{"waiting", one["packets"]},
                                     {"sent_per_second", rate(former, one, "sent")},
                                     {"wait_ms", waits_between(former, one)}};
        }
        const Json ring = later.value("ring", Json());
        port["ring_wait_ms"] = ring.is_object() && ring["measured"] == true
                                   ? waits_between(earlier["ring"], ring)
                                   : Json();
        result["ports"].push_back(port);
    }
    for (const auto& [key, packets] : now.drops) {
        result["drops"].push_back(
            {{"port", key.first},
             {"reason", key.second},
             {"per_second", std::max(packets - before.drops[key], 0.0) / seconds},
             {"packets", static_cast<std::uint64_t>(packets)}});
    }
    if (!now.ranking.is_null()) {
        result["circuits"] = now.ranking["circuits"];
        result["circuits_active"] = now.ranking["active"];
        result["circuits_total"] = now.ranking["total"];
    }
    return result;
}

std::string screen_of(const Json& rates, std::optional<std::size_t> height) {
    Table ports{
        {"<port", "<state", "<policy", "received\npackets/s", "in frames", "classified\npackets/s",
         "sent\npackets/s", "in frames", "late\npackets/s", "to Linux\npackets/s"},
        {}};
    Table queues{
        {"<port", "<class", "waiting", "sent\npackets/s", "wait (ms)\np50", "p99", "p99.9"}, {}};
    Table drops{{"<port", "<dropped as", "packets/s", "in all"}, {}};
    for (const Json& port : rates["ports"]) {
        ports.rows.push_back(
            {cell(port["name"]), cell(port["state"]), cell(port["policy"]),
             cell(port["rx_packets_per_second"]), bit_rate(port["rx_bits_per_second"]),
             cell(port["classified_per_second"]), cell(port["tx_packets_per_second"]),
             bit_rate(port["tx_bits_per_second"]), cell(port["late_per_second"]),
             cell(port["to_linux_per_second"])});
        for (const auto& [name, one] : port["classes"].items()) {
            const Json& wait = one["wait_ms"];
            queues.rows.push_back({cell(port["name"]), name, cell(one["waiting"]),
                                   cell(one["sent_per_second"]), cell(wait["p50"]),
                                   cell(wait["p99"]), cell(wait["p99.9"])});
        }
        if (const Json& wait = port["ring_wait_ms"]; !wait.is_null()) {
            queues.rows.push_back({cell(port["name"]), "(transmit ring)", "-",
                                   cell(port["tx_packets_per_second"]), cell(wait["p50"]),
                                   cell(wait["p99"]), cell(wait["p99.9"])});
        }
    }
    for (const Json& drop : rates["drops"]) {
        drops.rows.push_back({cell(drop["port"]), cell(drop["reason"]), cell(drop["per_second"]),
                              cell(drop["packets"])});
    }
    std::string screen = ports.text() + '\n' + queues.text() + '\n' +
                         (drops.rows.empty() ? "no drops\n" : drops.text());
    std::string warnings;
    for (const Json& warning : rates["warnings"]) {
        warnings += "warning: " + log::printable(cell(warning)) + '\n';
    }
    if (rates.contains("circuits")) {
        // Each warning may be folded, and the screen ends with an empty line and the cursor's.
        const std::size_t taken =
            std::ranges::count(screen, '\n') + 2 * rates["warnings"].size() + 3;
        screen +=
            '\n' + worst_circuits_text(rates, std::max(height.value_or(SIZE_MAX), taken) - taken);
    }
    return screen + warnings;
}

void top(const TopOptions& options) {
    interrupt::catch_signals();
    Snapshot before(options, nullptr);
    for (std::uint64_t shown = 0; shown != options.count; ++shown) {
        interrupt::wait({}, options.interval);
        if (interrupt::requested()) {
            break;
        }
        Snapshot now(options, &before);
        const Json rates = rates_between(before, now);
        fmt::print("{}{}\n", options.redraws() ? "\033[H\033[J" : "",
                   options.json ? log::printable_json(json_text(rates))
                                : screen_of(rates, options.height()));
        flush_standard_output();
        before = std::move(now);
    }
}

}  // namespace

void add_top(Command& hoplax) {
    Command command = hoplax.subcommand("top", "Watch a router's rates, backlog, waits and drops");
    auto& options = command.state<TopOptions>();
    command.add({"--interval", "TIME", "Between readings (default: 1s)"}, options.interval,
                parse_duration, 50ms, 1h);
    command.add({"-n,--count", "N", "Stop after this many (default: at Ctrl-C)"}, options.count,
                parse_integer, 1, 1'000'000'000);
    command.add(
        {"--circuits", "N", "Show the N worst circuits (default: as fit the screen, or 10)"},
        options.circuits, parse_integer, 0, 1000);
    add_socket_option(command, options.socket);
    command.flag("--json", options.json, "Print a line of JSON for each reading");
    command.action([&options] { top(options); });
}

}  // namespace hoplax::cli
