#include "tools/cli/show_tables.hpp"

#include <fmt/ranges.h>

#include <utility>

#include "dataplane/port_status.hpp"
#include "os/log.hpp"
#include "text/json.hpp"
#include "text/table.hpp"
#include "tools/cli/circuit_tables.hpp"
#include "tools/cli/console.hpp"
#include "tools/doctor/port_trial.hpp"

namespace hoplax::cli {
namespace {

std::string rate_cell(const Json& row, const char* key = "rate_bits_per_second") {
    return row[key].is_null() ? "no limit" : bit_rate(row[key].get<double>());
}

/// A table whose headings are the keys of its rows.
Table plain_table(const Json& list, const Table::Row& headings) {
    Table table{headings, {}};
    for (const Json& item : list) {
        Table::Row& row = table.rows.emplace_back();
        for (const std::string& heading : headings) {
            row.push_back(
                cell(item.value(heading.substr(heading.starts_with('<') ? 1 : 0), Json())));
        }
    }
    return table;
}

/// An earlier round trip outlasts a refresh that fails, so a path may have both faults.
std::string faults_of(const Json& path) {
    const Json overrun = path.value("too_long_for", Json());
    if (overrun.is_null()) {
        return cell(path["failure"]);
    }
    return fmt::format("{}longer than the deadline of {} ms of {}",
                       path["failure"].is_null() ? "" : cell(path["failure"]) + "; ",
                       cell(overrun["deadline_ms"]), cell(overrun["what"]));
}

Table hops_table(const Json& paths) {
    Table table{{"<host", "hops", "<method", "least round\ntrip (ms)", "path delay\n(ms)", "age_s",
                 "<failure"},
                {}};
    for (const Json& path : paths) {
        table.rows.push_back({cell(path["host"]), cell(path["hops"]), cell(path["method"]),
                              cell(path.value("round_trip_ms", Json())),
                              cell(path.value("path_delay_ms", Json())), cell(path["age_s"]),
                              faults_of(path)});
    }
    return table;
}

Table rules_table(const Json& rules) {
    Table::Row headings{"<port", "<kind", "<name", "packets", "bytes", "unmarked", "late"};
    if (std::ranges::any_of(rules, [](const Json& rule) { return rule.contains("rtp_timed"); })) {
        headings.insert(headings.end(), {"rtp_timed", "rtp_delay_ms", "not_rtp", "rtp_no_room"});
    }
    headings.emplace_back("<filter");
    return plain_table(rules, headings);
}

Table ports_table(const Json& ports) {
    Table table{{"<port", "<device", "<state", "mtu", "rate on\nthe wire", "received", "classified",
                 "sent", "late", "dropped", "to\nLinux", "from\nLinux"},
                {}};
    for (const Json& port : ports) {
        const bool is_vlan = !port.value("vlan", Json()).is_null();
        table.rows.push_back(
            {cell(port["name"]),
             is_vlan ? fmt::format("VLAN {} on {}", cell(port["vlan"]), cell(port["parent"]))
                     : split_list(cell(port["device"])).front(),
             cell(port["state"]), cell(port["mtu"]), is_vlan ? "shared" : rate_cell(port),
             cell(port["rx_packets"]), cell(port.value("classified", Json())),
             cell(port["tx_packets"]), is_vlan ? "-" : cell(port.value("late", Json())),
             cell(port["dropped"]), cell(port["to_linux"]), cell(port["from_linux"])});
    }
    return table;
}

Table queues_table(const Json& queues) {
    Table table{{"<port", "<policy", "<discard", "rate on\nthe wire", "limit", "<class",
                 "waiting\npackets", "IP bytes", "sent"},
                {}};
    for (const Json& queue : queues) {
        Table::Row start{cell(queue["port"]), cell(queue["policy"]), cell(queue["discard"]),
                         rate_cell(queue), cell(queue["limit"])};
        for (const auto& [name, one] : queue["classes"].items()) {
            Table::Row& row =
                table.rows.emplace_back(std::exchange(start, Table::Row(start.size())));
            row.insert(row.end(),
                       {name, cell(one["packets"]), cell(one["bytes"]), cell(one["sent"])});
        }
    }
    return table;
}

/// A key that few rows have, in brackets.
std::string aside(const Json& row, const char* key, std::string_view label) {
    const Json value = row.value(key, Json());
    return value.is_null() ? "" : fmt::format(" ({}{})", label, cell(value));
}

Table routes_table(const Json& routes) {
    Table table{{"<to", "<action", "metric", "<paths"}, {}};
    for (const Json& route : routes) {
        std::vector<std::string> paths;
        for (const Json& path : route["paths"]) {
            paths.push_back((path["via"].is_null() ? "" : "via " + cell(path["via"]) + ' ') +
                            "on " +
                            (path["port"].is_null() ? "another device" : cell(path["port"])));
        }
        table.rows.push_back(
            {cell(route["to"]), cell(route["action"]), cell(route["metric"]),
             fmt::format("{}{}{}", fmt::join(paths, ", "), aside(route, "mtu", "mtu "),
                         aside(route, "reason", ""))});
    }
    return table;
}

Table multicast_table(const Json& routes) {
    Table table{{"<group", "<source", "<from", "<to", "<origin", "<action"}, {}};
    for (const Json& route : routes) {
        table.rows.push_back(
            {cell(route["group"]), route["source"].is_null() ? "any" : cell(route["source"]),
             cell(route["from"]), fmt::format("{}", fmt::join(route["to"].get<Notes>(), ", ")),
             cell(route["origin"]), cell(route["action"])});
    }
    return table;
}

Table streams_table(const Json& streams) {
    Table table{{"<source", "<destination", "<role", "<from", "<to", "<state", "wanted", "least",
                 "granted", "deadline\n(ms)", "hops"},
                {}};
    for (const Json& one : streams) {
        const bool is_admitted = one["state"] == "admitted";
        const Json& refusal = one["refusal"];
        const Notes circuits = one.value("circuits", Notes());
        table.rows.push_back(
            {cell(one["source"]), cell(one["destination"]), cell(one["role"]), cell(one["from"]),
             fmt::format("{}{}{}", fmt::join(one["to"].get<Notes>(), ", "),
                         circuits.empty() ? "" : ": ", fmt::join(circuits, " in ")),
             cell(one["state"]) + (refusal.is_null() ? "" : aside(refusal, "text", "")),
             rate_cell(one, "bits_per_second"), rate_cell(one, "least_bits_per_second"),
             is_admitted ? rate_cell(one, "granted_bits_per_second") : "-",
             cell(one["deadline_ms"]), is_admitted ? cell(one["hops"]) : "-"});
    }
    return table;
}

/// What each port and circuit has given to streams, and the set-ups that came to nothing.
void print_reservations(const Json& answer) {
    Table table{
        {"<port", "streams", "on the wire\nreservable", "reserved", "left", "elastic\nlevel"}, {}};
    for (const char* kind : {"reservations", "circuit_reservations"}) {
        for (const Json& link : answer.value(kind, Json())) {
            table.rows.push_back({cell(link["port"]) + aside(link, "circuit", "circuit "),
                                  cell(link["streams"]),
                                  rate_cell(link, "reservable_bits_per_second"),
                                  rate_cell(link, "reserved_bits_per_second"),
                                  rate_cell(link, "left_bits_per_second"), percent(link["level"])});
        }
    }
    if (!table.rows.empty()) {
        fmt::print("\n{}", table.text());
    }
    for (const char* fate : {"refused", "ignored"}) {
        for (const auto& [reason, count] : answer[fate].items()) {
            if (count != 0) {
                fmt::print("{} set-up messages were {} as {}\n", cell(count), fate, reason);
            }
        }
    }
}

/// What marking, policing and trimming have done, and the device has lost, if anything.
void print_rare_counts(const Json& port) {
    std::vector<std::string> counts;
    for (const CounterText& stat :
         std::span(stat_texts).subspan(static_cast<std::size_t>(Stat::wrong_length_options))) {
        const bool has_column = stat.name == "classified" || stat.name == "late";
        if (!has_column && port.value(stat.name, std::uint64_t{0}) != 0) {
            counts.push_back(fmt::format("{} {}", stat.name, cell(port[stat.name])));
        }
    }
    if (port.value("device_resets", 0) != 0) {
        counts.push_back("device_resets " + cell(port["device_resets"]));
    }
    const Json of_device = port.value("device_counters", Json::object());
    for (const auto& [name, value] : of_device.items()) {
        counts.push_back(fmt::format("the device's {} {}", name, cell(value)));
    }
    if (!counts.empty()) {
        fmt::print("{}: {}\n", cell(port["name"]), fmt::join(counts, ", "));
    }
}

struct Topic {
    std::string_view name;
    Table (*table)(const Json&);
};

constexpr auto topics = std::to_array<Topic>({
    {"ports", ports_table},
    {"queues", queues_table},
    {"circuits", circuits_table},
    {"drops",
     [](const Json& list) {
         return plain_table(list, {"<port", "<reason", "packets", "<meaning"});
     }},
    {"rules", rules_table},
    {"routes", routes_table},
    {"multicast", multicast_table},
    {"streams", streams_table},
    {"neighbours",
     [](const Json& list) {
         return plain_table(list, {"<address", "<port", "<mac", "<state"});
     }},
    {"hops", hops_table},
    {"clocks",
     [](const Json& list) {
         return plain_table(list, {"<source", "<port", "laxity_s", "age_s"});
     }},
});

}  // namespace

Node::Keys topic_names() {
    Node::Keys names;
    std::ranges::transform(topics, std::back_inserter(names), &Topic::name);
    return names;
}

void print_topic(std::size_t topic, const Json& answer) {
    const std::string what(topics.at(topic).name);
    if (answer[what].empty()) {
        fmt::print("no {}{}\n", what == "clocks" ? "wrong " : "",
                   what == "multicast" ? "multicast routes" : what);
    } else {
        fmt::print("{}", topics.at(topic).table(answer[what]).text());
    }
    if (what == "streams") {
        print_reservations(answer);
    }
    for (const Json& port : what == "ports" ? answer[what] : Json()) {
        print_rare_counts(port);
        if (const auto caution = caution_on_ring(port)) {
            fmt::print("{}: {}\n", cell(port["name"]), *caution);
        }
    }
    for (const std::string& rule : answer.value("detour", Notes())) {
        fmt::print("forwarded packets go through Linux, to meet {}\n", log::printable(rule));
    }
}

}  // namespace hoplax::cli
