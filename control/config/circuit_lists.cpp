#include "control/config/circuit_lists.hpp"

#include <filesystem>

#include "control/config/circuits.hpp"
#include "control/config/keys.hpp"
#include "control/config/libreqos_devices.hpp"
#include "control/config/ports.hpp"
#include "os/log.hpp"
#include "text/toml.hpp"

namespace hoplax {
namespace {

constexpr std::size_t max_lists = 64;
/// Of all ports together.
constexpr std::size_t max_listed_circuits = 4 * max_circuits;

constexpr std::array headings_of_remarks{"",     "comment", "comments", "description",
                                         "note", "notes",   "remark",   "remarks"};

/// A relative one starts at the folder of the file that it is written in.
std::string path_given_by(const Node& key) {
    if (key.as_text().empty() || key.text.find('\0') != std::string::npos) {
        key.fail("give the path of a file");
    }
    const std::filesystem::path written_in = key.where.substr(0, key.where.rfind(':'));
    return written_in.parent_path() / key.text;
}

/// For each column, the key that it holds. That is empty for a column of remarks.
Node::Keys keys_of_columns(const Sheet& sheet) {
    const Node::Keys known = circuit_keys().names();
    Node::Keys keys(sheet.headings().size());
    for (const std::string_view key : known) {
        if (const auto column = sheet.column(key)) {
            keys[*column] = key;
        }
    }
    for (std::size_t column = 0; column < keys.size(); ++column) {
        const std::string& heading = sheet.headings()[column];
        const auto is_it = [&](std::string_view word) { return same_letters(heading, word); };
        if (heading.starts_with('#') || std::ranges::any_of(headings_of_remarks, is_it)) {
            keys[column] = {};
        } else if (keys[column].empty()) {
            throw InputError(
                "{}: unknown column \"{}\" (start a heading with '#' to have its column ignored); "
                "{}",
                sheet.where(), heading, suggestion(heading, known));
        }
    }
    return keys;
}

Node value_in_row(const Sheet& sheet, std::size_t column, std::string_view key) {
    const bool is_text = key == "name" || key == "parent" || key == "port";
    Node cell = is_text || key == "dscp_classes" ? sheet.cell(column) : sheet.number(column);
    cell.key = key;
    if (!is_text && cell.text.starts_with('[')) {
        return parse_value(cell.key, cell.text, cell.where);
    }
    return cell;
}

void read_own_list(Sheet& sheet, const CircuitConfig& defaults, Config& config) {
    Node::Keys keys = keys_of_columns(sheet);
    while (!keys.empty() && keys.back().empty()) {
        keys.pop_back();
    }
    while (sheet.next(keys.size())) {
        Node row{.where = sheet.where()};
        for (std::size_t column = 0; column < keys.size(); ++column) {
            if (!keys[column].empty() && !sheet.cell(column).text.empty()) {
                row.children.push_back(value_in_row(sheet, column, keys[column]));
            }
        }
        if (!row.children.empty()) {
            config.circuits.push_back(read_circuit(row, defaults));
        }
    }
}

void read_libreqos_list(const Node& table, Sheet& sheet, const CircuitConfig& defaults,
                        Config& config) {
    const Node& port = table.at("port");
    const Node* tree = table.find("tree");
    const libreqos::Network network =
        tree != nullptr ? libreqos::Network(path_given_by(*tree), config) : libreqos::Network();
    const libreqos::ShapedDevices devices(sheet, network, config);
    if (tree == nullptr && devices.name_parents()) {
        log::warning("{}: the list's Parent Node has no effect without a `tree`", table.where);
    }
    const auto add = [&](libreqos::Direction direction, const Node& leaving, std::string suffix) {
        libreqos::Side side{direction, defaults, std::move(suffix)};
        side.defaults.port_name = leaving.text;
        const auto is_its_vlan = [&](const CircuitConfig& circuit) {
            return circuit.is_whole_vlan && circuit.name == leaving.text;
        };
        side.levels -= std::ranges::any_of(config.circuits, is_its_vlan) ? 1 : 0;
        devices.add_circuits(side, network.add_circuits(side, config.circuits), config.circuits);
    };
    add(libreqos::Direction::download, port, "");
    if (const Node* upload = table.find("upload_port")) {
        const bool shares_port = config.port_of(index_of_interface(*upload, config)) ==
                                 config.port_of(index_of_interface(port, config));
        add(libreqos::Direction::upload, *upload, shares_port ? " (upload)" : "");
    }
}

void read_list(const Node& table, Config& config) {
    table.allow({"file", "port", "upload_port", "tree"}, circuit_queue_keys().names());
    CircuitConfig defaults;
    give_circuit_keys(table, defaults, {"file", "upload_port", "tree"});
    if (const Node* port = table.find("port")) {
        index_of_interface(*port, config);
    }
    Sheet sheet(path_given_by(table.at("file")), {"name", "Circuit ID"});
    if (sheet.column("Circuit ID") && !sheet.column("name")) {
        read_libreqos_list(table, sheet, defaults, config);
        return;
    }
    for (const std::string_view key : {"upload_port", "tree"}) {
        if (const Node* given = table.find(key)) {
            given->fail("this goes only with LibreQoS's ShapedDevices.csv");
        }
    }
    read_own_list(sheet, defaults, config);
}

}  // namespace

void read_circuit_lists(const Node& file, Config& config) {
    for (std::size_t count = 0; const Node* table : file.items("circuits")) {
        if (++count > max_lists) {
            table->fail("a router has at most {} lists", max_lists);
        }
        read_list(*table, config);
        if (config.circuits.size() > max_listed_circuits) {
            table->fail("a router has at most {} circuits, and a port {}", max_listed_circuits,
                        max_circuits);
        }
    }
}

}  // namespace hoplax
