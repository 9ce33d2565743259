#include "tools/cli/circuit_tables.hpp"

#include <fmt/ranges.h>

#include "os/log.hpp"
#include "text/json.hpp"
#include "tools/cli/console.hpp"

namespace hoplax::cli {
namespace {

/// "to 10.1.0.0/16, 10.3.0.0/24 and 5 more"
std::string prefixes_cell(const Json& circuit, std::size_t most) {
    std::vector<std::string> parts;
    for (const char* direction : {"to", "from"}) {
        Notes prefixes = circuit[direction];
        const std::size_t left_out = prefixes.size() - std::min(prefixes.size(), most);
        prefixes.resize(prefixes.size() - left_out);
        if (!prefixes.empty()) {
            parts.push_back(
                fmt::format("{} {}{}", direction, fmt::join(prefixes, ", "),
                            left_out == 0 ? "" : fmt::format(" and {} more", left_out)));
        }
    }
    return fmt::format("{}", fmt::join(parts, "; "));
}

/// So that a long name does not fold every line of the screen.
std::string shortened(const std::string& name) {
    constexpr std::size_t most = 24;
    std::size_t characters = 0;
    const auto end = std::ranges::find_if(
        name, [&](char byte) { return (byte & 0xc0) != 0x80 && ++characters > most; });
    return end == name.end() ? name : std::string(name.begin(), end) + "...";
}

}  // namespace

Table circuits_table(const Json& circuits) {
    Table table{{"<circuit", "<port", "rate on\nthe wire", "min_rate", "sent", "late", "dropped",
                 "ECN\nmarked", "waiting", "mean wait\n(ms)", "<prefixes"},
                {}};
    std::size_t top = SIZE_MAX;
    for (const Json& one : circuits) {
        top = std::min(top, one["depth"].get<std::size_t>());
    }
    for (const Json& one : circuits) {
        table.rows.push_back(
            {std::string(2 * (one["depth"].get<std::size_t>() - top), ' ') + cell(one["name"]),
             cell(one["port"]), bit_rate(one["rate"]),
             one["min_rate"].is_null() ? "-" : bit_rate(one["min_rate"]), cell(one["tx_packets"]),
             cell(one["late"]), cell(one["dropped"]), cell(one["ecn_marked"]), cell(one["waiting"]),
             cell(one["mean_wait_ms"]), prefixes_cell(one, 2)});
    }
    return table;
}

std::string circuit_details(const Json& circuit) {
    std::vector<std::string> facts;
    for (const char* key : {"parent", "policy", "discard", "limit", "worker", "tx_bytes"}) {
        if (!circuit[key].is_null()) {
            facts.push_back(fmt::format("{} {}", key, cell(circuit[key])));
        }
    }
    for (const auto& [reason, packets] : circuit["dropped_by_reason"].items()) {
        if (packets != 0) {
            facts.push_back(fmt::format("{} dropped as {}", cell(packets), reason));
        }
    }
    const std::string prefixes = prefixes_cell(circuit, SIZE_MAX);
    return log::printable(fmt::format("{} on {}: {}{}{}", cell(circuit["name"]),
                                      cell(circuit["port"]), fmt::join(facts, ", "),
                                      prefixes.empty() ? "" : "; ", prefixes));
}

std::string worst_circuits_text(const Json& rates, std::size_t lines) {
    if (rates["circuits_active"].is_null()) {
        return "hoplaxd has no earlier reading of the circuits to compare with\n";
    }
    constexpr std::size_t other_lines = 3;
    Table table{{"<circuit", "<port", "sent", "of its\nrate", "late\npackets/s",
                 "dropped\npackets/s", "marked\npackets/s", "waiting", "mean wait\n(ms)"},
                {}};
    for (const Json& one : rates["circuits"]) {
        if (table.rows.empty() || table.rows.size() + other_lines < lines) {
            table.rows.push_back({shortened(one["name"]), cell(one["port"]),
                                  bit_rate(one["tx_bits_per_second"]), percent(one["load"]),
                                  cell(one["late_per_second"]), cell(one["dropped_per_second"]),
                                  cell(one["ecn_marked_per_second"]), cell(one["waiting"]),
                                  cell(one["mean_wait_ms"])});
        }
    }
    return (table.rows.empty() ? "" : table.text()) +
           fmt::format("{} of {} circuits have traffic{}\n", cell(rates["circuits_active"]),
                       cell(rates["circuits_total"]),
                       rates["circuits_active"] > table.rows.size() ? "; these are the worst" : "");
}

}  // namespace hoplax::cli
