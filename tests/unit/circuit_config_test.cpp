#include "control/config/circuit_tree.hpp"
#include "control/config/circuits.hpp"
#include "control/config/ports.hpp"
#include "tests/support/testing.hpp"
#include "text/toml.hpp"

namespace hoplax::test {
namespace {

/// The `circuits` come first, so that their lines count from 1.
Node two_ports_with(const std::string& circuits) {
    return parse_toml(circuits + R"(
        [[port]]
        name = "core"
        device = "net_null0"
        [[port]]
        name = "up"
        device = "net_null1"
        overhead = 20
        limit = 500
        [[port]]
        name = "plain"
        parent = "up"
        vlan = 10
        [[port]]
        name = "shaped"
        parent = "up"
        vlan = 20
        rate = "10Mbit"
        min_rate = "1Mbit"
        overhead = 42)",
                      "r.toml");
}

/// A table for each, one a line.
std::string circuits_of(const std::vector<std::string>& tables) {
    std::string text = "circuit = [";
    for (const std::string& keys : tables) {
        const bool has_rate = keys.starts_with("rate") || keys.find(" rate") != std::string::npos;
        text += "{" + keys + (has_rate ? "" : ", rate = '8Mbit'") + "},\n";
    }
    return text + "]";
}

std::vector<std::string> paths_in(const Config& config) {
    std::vector<std::string> paths;
    for (const CircuitConfig& circuit : config.circuits) {
        paths.push_back(
            (circuit.parent ? paths.at(*circuit.parent) : config.ports[circuit.port].name) + ">" +
            circuit.name);
    }
    return paths;
}

TEST(CircuitConfig, ParentsComeFirstAndLendTheirPort) {
    const Config config = read_config(two_ports_with(circuits_of({
        "name = 'd', parent = 'c'",
        "name = 'c', parent = 'b'",
        "name = 'lone', port = 'up'",
        "name = 'b', parent = 'a'",
        "name = 'a', port = 'plain'",
        "name = 'lone', port = 'core'",
        "name = 'Tromsø', port = 'shaped'",
    })));
    EXPECT_THAT(paths_in(config),
                ElementsAre("core>lone", "up>shaped", "up>shaped>Tromsø", "up>lone", "up>a",
                            "up>a>b", "up>a>b>c", "up>a>b>c>d"));
    EXPECT_EQ(config.circuits[7].port_name, "plain");
    EXPECT_EQ(config.circuits[7].interface, InterfaceIndex{2});
    EXPECT_TRUE(config.circuits[1].is_whole_vlan);
    EXPECT_EQ(config.circuits[1].interface, InterfaceIndex{3});
    EXPECT_EQ(config.circuits[1].queue.min_rate, Rate{1'000'000});
}

TEST(CircuitConfig, TakesPrefixesOfBothFamiliesAloneOrInLists) {
    const Config config = read_config(two_ports_with(circuits_of({
        "name = 'a', port = 'core', to = '10.0.0.1', from = ['10.0.0.1', '2001:db8::/48, ::1']",
        "name = 'b', port = 'up', to = '10.0.0.1/32'",
        "name = 'c', port = 'plain', to = '10.0.0.1/32'",
    })));
    EXPECT_THAT(config.circuits[0].to, ElementsAre(*Prefix::parse("10.0.0.1/32")));
    EXPECT_THAT(config.circuits[0].from,
                ElementsAre(*Prefix::parse("10.0.0.1/32"), *Prefix::parse("2001:db8::/48"),
                            *Prefix::parse("::1/128")));
}

TEST(CircuitConfig, KeysThatItLacksFollowItsPortThroughEdits) {
    Node file = two_ports_with(circuits_of({"name = 'a', port = 'shaped', limit = 50"}));
    Config config = read_config(file);
    EXPECT_EQ(config.circuits[1].queue.overhead, 20) << "not its parent's";
    EXPECT_EQ(config.circuits[1].queue.min_rate, std::nullopt);

    give_circuit_keys(parse_toml("rate = '3Mbit'\nhop_time = '1234567ns'", ""), config.circuits[1]);
    set_port_keys(file, "up", words("overhead=4 limit=400 hop_time=1ms rate=1Gbit"));
    set_port_keys(file, "shaped", words("rate=none"));
    config = read_config(file, config.circuits);
    ASSERT_THAT(paths_in(config), ElementsAre("up>a"));
    sched::Settings expected = config.ports[1].queue;
    expected.rate = Rate{3'000'000};
    expected.limit = 50;
    expected.hop_time = 1234567ns;
    EXPECT_TRUE(config.circuits[0].queue == expected);
}

TEST(CircuitConfig, WhatCannotWorkIsRefusedWithItsPlaceAndCause) {
    const std::string a = "name = 'a', port = 'up'";
    using Case = std::pair<std::vector<std::string>, std::string>;
    for (const auto& [tables, error] : std::vector<Case>{
             {{"port = 'up'"}, "r.toml:1: circuit: the key \"name\" is missing"},
             {{"name = 'a'"}, "r.toml:1: a circuit needs a `port`"},
             {{"name = 'a', port = 'upp'"}, "port: there is no port \"upp\"; did you mean \"up\"?"},
             {{"name = 'core', port = 'up'"}, "r.toml:1: name: \"core\" is the name of a port"},
             {{"name = \"a\\u009b\", port = 'up'"}, "no control characters"},
             {{"name = '" + std::string(201, 'a') + "', port = 'up'"}, "1 to 200 bytes"},
             {{a, "name = 'a', port = 'plain'"},
              ":2: name: \"a\" is taken by the circuit at r.toml:1"},
             {{a + ", rate = 'auto'"}, "rate: a circuit needs a rate"},
             {{a + ", min_rate = '9Mbit'"}, "min_rate: it is above the circuit's rate"},
             {{a + ", reservable = '9Mbit'"}, "reservable: it is above"},
             {{a + ", discard = 'wait'"}, "r.toml:1: discard: \"wait\" needs the key max_wait"},
             {{a + ", discard = 'age'"}, "for the simulator only"},
             {{a + ", polcy = 'hl'"}, "did you mean \"policy\"?"},
             {{a + ", to = '10.1.0.1/16'"}, "did you mean 10.1.0.0/16?"},
             {{a + ", from = '::1'", "name = 'b', port = 'up', from = '::1/128'"},
              "r.toml:2: from: ::1/128 is given twice: \"a\" has it at r.toml:1"},
             {{"name = 'north', port = 'up'", "name = 'b', parent = 'nort'"},
              "r.toml:2: parent: there is no circuit \"nort\"; did you mean \"north\"?"},
             {{a, "name = 'b', port = 'core', parent = 'a'"}, ":2: parent: \"a\" is on port up"},
             {{a, "name = 'a', port = 'core'", "name = 'b', parent = 'a'"}, "which `port`"},
             {{a + ", parent = 'a'"}, "a loop: a is in a"},
             {{"name = 'a', parent = 'b'", "name = 'b', parent = 'a'"}, "a is in b is in a"},
             {{"name = 'a', port = 'shaped'", "name = 'b', parent = 'a'",
               "name = 'c', parent = 'b'", "name = 'd', parent = 'c'"},
              ":4: parent: circuits nest at most 4 deep, but d is in c is in b is in a is in "
              "shaped"}}) {
        const Node file = two_ports_with(circuits_of(tables));
        EXPECT_THAT(error_of([&] { read_config(file); }), HasSubstr(error));
    }
}

TEST(CircuitConfig, APortTakesFiftyThousandAndNoMore) {
    Config config = read_config(two_ports_with(circuits_of({"name = 'a', parent = 'shaped'"})));
    const auto add_one = [&] {
        CircuitConfig& added = config.circuits.emplace_back(config.circuits[1]);
        added.name = std::to_string(config.circuits.size());
        added.to = {{Ipv4Address(static_cast<std::uint32_t>(config.circuits.size()))}};
    };
    while (config.circuits.size() < max_circuits) {
        add_one();
    }
    resolve_circuits(config);
    add_one();
    EXPECT_THAT(error_of([&] { resolve_circuits(config); }),
                HasSubstr("port up has more than 50000 circuits"));
}

}  // namespace
}  // namespace hoplax::test
