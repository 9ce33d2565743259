#include "control/api/client.hpp"
#include "control/config/values.hpp"
#include "control/hops/discovery.hpp"
#include "os/interrupt.hpp"
#include "os/log.hpp"
#include "os/udp.hpp"
#include "text/json.hpp"
#include "text/table.hpp"
#include "tools/cli/commands.hpp"
#include "tools/cli/console.hpp"
#include "tools/cli/options.hpp"
#include "tools/traffic/wait_probes.hpp"

namespace hoplax::cli {
namespace {

using namespace std::chrono_literals;

struct HopsOptions {
    IpAddress host;
    HopMethod method = HopMethod::any;
    std::string socket;
    bool json = false;
    bool waits = false;
    std::optional<Duration> deadline;
    WaitProbes probes;
};

FoundPath ask_daemon(const HopsOptions& options) {
    if (options.method != HopMethod::any) {
        throw InputError("hoplaxd chooses its own method; leave out --method or --socket");
    }
    const Json answer =
        Client(options.socket).ask({{"command", "hops"}, {"host", options.host.text()}});
    const Json round_trip = answer.value("round_trip_ms", Json());  // an older hoplaxd gives none
    if (!answer["failure"].is_null()) {
        std::string failure = answer["failure"];
        if (!round_trip.is_null()) {
            failure += fmt::format("; hoplaxd still uses an earlier round trip of {:.3f} ms",
                                   round_trip.get<double>());
        }
        return {.failure = failure};
    }
    return {
        answer["hops"].get<int>(),
        static_cast<HopMethod>(parse_choice(answer["method"].get<std::string>(), hop_method_names)),
        round_trip.is_null() ? std::nullopt
                             : std::optional(from_seconds(round_trip.get<double>() / 1000))};
}

/// A router's wait is what the next station's probes have spent beyond its own.
Json measure_waits(WaitProbes probes, IpAddress host, int routers) {
    probes.host = host;
    probes.routers = routers;
    interrupt::catch_signals();
    const std::vector<WaitProbes::Station> stations = probes.run();
    Json list = Json::array();
    for (std::size_t i = 0; i < stations.size(); ++i) {
        const WaitProbes::Station& station = stations[i];
        const auto before = station.mean_spent();
        const auto after = i + 1 < stations.size() ? stations[i + 1].mean_spent() : std::nullopt;
        list.push_back(
            {{"hop", i + 1},
             {"address", station.address ? Json(station.address->text()) : Json()},
             {"answers", station.answers},
             {"spent_before_ms", before ? Json(in_milliseconds(*before)) : Json()},
             {"wait_ms", before && after ? Json(in_milliseconds(*after - *before)) : Json()}});
        if (before && after && *after < 0s && *before >= 0s) {
            log::warning(
                "a router raised the budget between hops {} and {}, so that wait is wrong; give a "
                "longer --deadline",
                i + 1, i + 2);
        }
        if (station.answers != 0 && !before && (i == 0 || stations[i - 1].mean_spent())) {
            log::warning(
                "the probes reach hop {} without their budget; a router strips or converts it",
                i + 1);
        }
    }
    return list;
}

Table waits_table(const Json& stations) {
    const auto time = [](const Json& value) {
        return value.is_null() ? "-" : fmt::format("{:.3f}", value.get<double>());
    };
    Table table{{"hop", "<address", "answers", "spent\nbefore (ms)", "mean wait\nhere (ms)"}, {}};
    for (const Json& one : stations) {
        table.rows.push_back({json_text(one["hop"]),
                              one["address"].is_null() ? "*" : one["address"].get<std::string>(),
                              json_text(one["answers"]), time(one["spent_before_ms"]),
                              time(one["wait_ms"])});
    }
    return table;
}

void hops(const HopsOptions& options) {
    if (options.waits && options.host.is_multicast()) {
        throw InputError("--waits needs a host, since a group draws no ICMP errors");
    }
    const FoundPath path =
        options.socket.empty() ? discover_path(options.host, options.method) : ask_daemon(options);
    if (!path.routers) {
        throw Failure("{}", path.failure);
    }
    const std::optional<Duration> delay = path.delay();
    if (options.deadline && delay >= options.deadline) {
        log::warning("{}", too_long_text(options.host, *delay, *options.deadline));
    }
    Json result{{"host", options.host.text()},
                {"hops", *path.routers},
                {"method", name_of(path.method)},
                {"round_trip_ms", delay ? Json(in_milliseconds(*path.round_trip)) : Json()},
                {"path_delay_ms", delay ? Json(in_milliseconds(*delay)) : Json()}};
    if (options.waits) {
        result["waits"] = measure_waits(options.probes, options.host, *path.routers);
    }
    if (options.json) {
        print_json(result);
        return;
    }
    constexpr std::array means{"TTL-limited echo requests", "record route",
                               "the echo reply's TTL, on the return path"};
    fmt::print("{} router{} to {}{}, by {}\n", *path.routers, path.routers == 1 ? "" : "s",
               options.host.is_multicast() ? "the furthest member of " : "", options.host.text(),
               means.at(static_cast<std::size_t>(path.method)));
    if (delay) {
        fmt::print("least round trip {:.3f} ms, which makes a path_delay of {:.3f} ms\n",
                   in_milliseconds(*path.round_trip), in_milliseconds(*delay));
    }
    if (options.waits) {
        fmt::print("\n{}", waits_table(result["waits"]).text());
    }
}

}  // namespace

void add_hops(Command& hoplax) {
    Command command =
        hoplax.subcommand("hops", "Count the routers on the way to a host, and time the path");
    auto& options = command.state<HopsOptions>();
    command.add({"HOST", "", "A name, an address or a multicast group", true}, options.host,
                resolve_host);
    command.add(
        {"--method", "NAME", "ttl, record-route, reply-ttl, or auto for each in turn (default)"},
        options.method, parse_choice, hop_method_names);
    command.add(
        {"--socket", "PATH", "Ask the hoplaxd with this control socket, which keeps a cache"},
        options.socket);
    command.flag("--waits", options.waits,
                 "Also measure the wait at each router, by probes with a budget");
    command.add({"--count", "N", "With --waits, the probes for each router (default: 5)"},
                options.probes.rounds, parse_integer, 1, 10'000);
    command.add({"--interval", "TIME", "Between those (default: 200ms)"}, options.probes.interval,
                parse_duration, 10ms, 1min);
    command.add({"--deadline", "TIME",
                 "Say if the path takes longer; and the budget of --waits (default: 150ms)"},
                [&options](const std::string& text) {
                    options.deadline = parse_duration(text);
                    options.probes.budget = budget_for(*options.deadline);
                });
    add_ipv6_option(command, options.probes.ipv6_option);
    add_json_flag(command, options.json);
    command.action([&options] { hops(options); });
}

}  // namespace hoplax::cli
