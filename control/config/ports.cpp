#include "control/config/ports.hpp"

#include "control/config/checks.hpp"
#include "control/config/circuits.hpp"
#include "text/toml.hpp"

namespace hoplax {
namespace {

void check_addresses(const Node& table, const Config& config, const InterfaceConfig& port) {
    for (auto next = port.addresses.begin(); const Node* item : table.items("addresses")) {
        const Prefix& address = *next++;
        const auto has_it = [&](const InterfaceConfig* other) {
            return std::ranges::count(other->addresses, address) != 0;
        };
        const bool may_repeat = address.is_host() || address.address.is_link_scoped();
        if (std::count(port.addresses.begin(), next, address) > 1 ||
            (!may_repeat && std::ranges::any_of(config.interfaces(), has_it))) {
            item->fail("{} is given twice", address.text());
        }
    }
}

void check_name(const Node& name, const Config& config, const InterfaceConfig& port) {
    if (!is_interface_name(port.name)) {
        name.fail(
            "\"{}\" cannot name a Linux interface; use up to 15 letters, digits, '-', '_' and '.'",
            port.name);
    }
    const auto refuse_if = [&](bool is_taken, const InterfaceConfig& other) {
        if (is_taken) {
            name.fail("\"{}\" is taken by the port at {}", port.name, other.where);
        }
    };
    for (const InterfaceConfig* other : config.interfaces()) {
        refuse_if(other->name == port.name, *other);
    }
    for (const PortConfig& other : config.ports) {
        refuse_if(other.device.interface == port.name, other);
    }
}

void check_interface(const Node& table, const Config& config, const InterfaceConfig& port) {
    check_addresses(table, config, port);
    if (port.mtu.value_or(max_mtu) < 1280 && port.has_ipv6()) {
        table.at("mtu").fail("IPv6 needs at least 1280");
    }
}

void refuse_clashes(const Node& table, const Config& config, const PortConfig& port) {
    if (port.name == port.device.interface) {
        table.at("name").fail(
            "the port's Linux twin takes this name, so it must differ from the interface's");
    }
    for (const PortConfig& other : config.ports) {
        if (other.device.identity() == port.device.identity() ||
            other.name == port.device.interface) {
            table.at("device").fail("{} is taken by port {}", port.device.text, other.name);
        }
    }
    if (config.ports.size() == max_ports) {
        table.fail("a router has at most {} ports", max_ports);
    }
}

PortConfig read_port(const Node& table, const Config& config) {
    PortConfig port;
    port_keys().read(table, port, {"parent", "vlan"});
    check_name(table.at("name"), config, port);
    port.where = table.at("device").where;
    port.rate_is_auto = table.find("rate") == nullptr || table.at("rate").says("auto");
    refuse_clashes(table, config, port);
    check_interface(table, config, port);
    if (port.core && std::ranges::count(config.cores, port.core) == 0) {
        table.at("core").fail("it must be one of the `cores` of [router]");
    }
    check_queue(table, port.queue);
    refuse_simulator_only(table, port.queue);
    check_reservable(table, port.reservable, port.queue.rate, port.rate_is_auto);
    return port;
}

PortIndex parent_named(const Node& name, const Config& config) {
    Node::Keys names;
    for (const PortConfig& port : config.ports) {
        if (names.emplace_back(port.name) == name.as_text()) {
            return static_cast<PortIndex>(names.size() - 1);
        }
    }
    name.fail("there is no port \"{}\" with a device; {}", name.text, suggestion(name.text, names));
}

void refuse_keys_of_parent(const Node& table) {
    const Node::Keys of_vlans = vlan_keys().names();
    const Node::Keys of_circuits = circuit_queue_keys().names();
    const Node::Keys of_ports = port_keys().names();
    for (const Node& own : table.children) {
        if (std::ranges::count(of_circuits, own.key) != 0) {
            if (table.find("rate") == nullptr) {
                own.fail("a VLAN shares its parent's queue, unless it has a `rate` of its own");
            }
        } else if (std::ranges::count(of_ports, own.key) > std::ranges::count(of_vlans, own.key)) {
            own.fail("a VLAN shares its parent's device, so this is the parent's key");
        }
    }
}

VlanConfig read_vlan(const Node& table, const Config& config) {
    if (table.find("parent") == nullptr) {
        table.fail("a VLAN is a [[port]] of its own, with `parent` and `vlan` and no device");
    }
    refuse_keys_of_parent(table);
    VlanConfig vlan;
    vlan_keys().read(table, vlan, circuit_queue_keys().names());
    check_name(table.at("name"), config, vlan);
    vlan.where = table.at("vlan").where;
    vlan.parent = parent_named(table.at("parent"), config);
    for (const VlanConfig& other : config.vlans) {
        if (other.parent == vlan.parent && other.id == vlan.id) {
            table.at("vlan").fail("{} has this VLAN already", other.name);
        }
    }
    if (config.ports.size() + config.vlans.size() == max_interfaces) {
        table.fail("a router has at most {} ports and VLANs", max_interfaces);
    }
    check_interface(table, config, vlan);
    if (const auto most = config.ports[vlan.parent].mtu; most && vlan.mtu > most) {
        table.at("mtu").fail("it is above the parent's, which is {}", *most);
    }
    return vlan;
}

bool is_vlan(const Node* table) {
    return table->find("parent") != nullptr || table->find("vlan") != nullptr ||
           table->find("vlan_priority") != nullptr;
}

}  // namespace

void read_ports(const Node& file, Config& config) {
    for (const Node* table : file.items("port")) {
        if (!is_vlan(table)) {
            config.ports.push_back(read_port(*table, config));
        }
    }
    for (const Node* table : file.items("port")) {
        if (is_vlan(table)) {
            config.vlans.push_back(read_vlan(*table, config));
            if (const Node* rate = table->find("rate"); rate != nullptr && !rate->is_none()) {
                config.circuits.push_back(read_vlan_circuit(*table));
            }
        }
    }
}

void check_streams_only(const Node& file, const Config& config) {
    if (config.takes_part_in_setup()) {
        return;
    }
    for (const Node* table : file.items("port")) {
        if (const Node* only = table->find("streams_only"); only != nullptr && only->as_bool()) {
            only->fail("no port has `reservable`, so this router would admit no stream");
        }
    }
}

InterfaceIndex index_of_interface(const Node& name, const Config& config) {
    Node::Keys names;
    for (const InterfaceConfig* one : config.interfaces()) {
        if (names.emplace_back(one->name) == name.as_text()) {
            return static_cast<InterfaceIndex>(names.size() - 1);
        }
    }
    name.fail("there is no port \"{}\"; {}", name.as_text(), suggestion(name.text, names));
}

InterfaceConfig& interface_named(const Node& name, Config& config) {
    const std::size_t place = index_of(index_of_interface(name, config));
    if (place < config.ports.size()) {
        return config.ports[place];
    }
    return config.vlans[place - config.ports.size()];
}

void set_port_keys(Node& file, const std::string& port, const std::vector<std::string>& settings) {
    Node ports{Node::Kind::array, "port", file.where, {}, {}};
    for (const Node* table : file.items("port")) {
        Node& copy = ports.children.emplace_back(*table);
        if (table->at("name").text == port) {
            std::ranges::for_each(
                settings, [&](const std::string& setting) { copy.set(parse_setting(setting)); });
        }
    }
    file.set(std::move(ports));
}

}  // namespace hoplax
