#pragma once

#include "dataplane/device/device_name.hpp"
#include "tools/cli/flow_options.hpp"
#include "tools/cli/output.hpp"

namespace hoplax::cli {

/// What `--rate` says. It has one of the three.
struct LoadRate {
    /// "max", "5Mpps" or "2Gbit".
    static LoadRate parse(const std::string& text);

    bool is_max = false;
    double packets_per_second = 0;
    double bits_per_second = 0;
};

/// What the command line of `load` says.
struct LoadOptions : FlowOptions {
    std::vector<std::string> destinations;
    std::optional<DeviceName> device;
    std::vector<std::string> addresses;
    std::vector<std::string> gateways;
    std::optional<MacAddress> gateway_mac;
    std::optional<std::uint16_t> vlan;
    std::optional<std::uint16_t> mtu;
    std::optional<unsigned> core;
    std::optional<DeviceName> receive_on;
    std::optional<std::uint16_t> receive_vlan;
    std::optional<unsigned> receive_core;

    int dscp = 0;
    std::string scenario;
    std::vector<std::string> settings;
    std::string from;
    std::vector<std::string> to;
    std::optional<LoadRate> rate;
    std::optional<Rate> cross;
    std::uint32_t cross_size = 1400;
    bool no_probes = false;

    std::optional<double> search;
    std::vector<std::string> policies;
    std::string router_port;
    std::string socket;
    bool compare = false;

    std::string log;
    std::vector<std::string> log_flows;
    RunOutput output;

    /// The flags that were given.
    std::vector<std::string> given;
    bool has(std::string_view flag) const { return std::ranges::count(given, flag) != 0; }
};

/// Has `action` called once the flags are read, and found to go together.
void add_load_options(Command& command, LoadOptions& options, std::function<void()> action);

}  // namespace hoplax::cli
