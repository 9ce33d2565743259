#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "control/config/circuit_config.hpp"
#include "control/config/hop_settings.hpp"
#include "control/config/queue_sizes.hpp"
#include "control/config/stream_settings.hpp"
#include "dataplane/clock_error.hpp"
#include "dataplane/ingress_settings.hpp"
#include "dataplane/plan.hpp"
#include "dataplane/tables/multicast_table.hpp"
#include "dataplane/wire/filter.hpp"
#include "os/udp.hpp"
#include "text/node.hpp"

namespace hoplax {

inline constexpr std::string_view default_socket = "/run/hoplax/hoplaxd.sock";

/// A [[drop]] rule, or what a [[mark]] rule matches.
struct RuleConfig {
    /// The file and line of its filter.
    std::string where;
    Filter filter;
    /// Unless it is given, its place among its port's rules of that kind, from 1.
    std::string name;
    bool is_named = false;
};

struct MarkConfig : RuleConfig {
    MarkAction action;
    bool marks_ipv6 = false;
};

/// What every [[port]] has, be it a device or a VLAN.
struct InterfaceConfig {
    /// The file and line of its `device` or `vlan` key.
    std::string where;
    std::string name;
    std::vector<Prefix> addresses;
    /// None leaves it as the device or the parent has it.
    std::optional<std::uint16_t> mtu;
    /// Faces hosts, not other routers.
    bool edge = false;
    bool strip = false;
    /// Of what leaves. None keeps each packet's own.
    std::optional<Timing> timing;
    Policing policing;
    /// The key `streams`.
    bool takes_setups = true;
    /// Of any port's `reservable`, for the streams that come in here.
    double stream_share = 1;
    /// Of what leaves, only admitted streams are of the deadline class.
    bool streams_only = false;
    std::vector<RuleConfig> drops;
    /// In the file's order.
    std::vector<MarkConfig> marks;

    bool has_ipv6() const {
        return std::ranges::count(addresses, Family::ipv6, &Prefix::family) != 0;
    }
};

struct PortConfig : InterfaceConfig {
    PortConfig() { queue.limit = auto_limit; }

    DeviceName device;
    std::optional<unsigned> core;
    /// Off, a NIC gets a short transmit ring instead.
    bool measure_ring = true;
    /// None leaves that to the kind of device, and the [[multicast]] routes.
    std::optional<bool> share_payloads;
    /// The shaper follows the link's speed.
    bool rate_is_auto = true;
    sched::Settings queue = sched::router_defaults();
    /// None is "auto".
    std::optional<std::uint32_t> circuit_buffers;
    /// For streams. None admits all of them.
    std::optional<Portion> reservable;
};

struct VlanConfig : InterfaceConfig {
    std::string parent_name;
    PortIndex parent = 0;
    std::uint16_t id = 0;
    /// In the tags of its deadline packets.
    std::uint8_t priority = 0;
};

struct RouteConfig {
    Prefix to;
    std::optional<IpAddress> via;
    std::string port;
    std::uint32_t metric = 0;

    friend bool operator==(const RouteConfig&, const RouteConfig&) = default;
};

/// What becomes of forwarded packets while Linux has rules for them.
enum class LinuxRules : std::uint8_t { obey, bypass };
inline constexpr std::array<std::string_view, 2> linux_rules_names{"obey", "bypass"};

/// What a configuration file says. docs/configuration.md describes each key.
struct Config {
    std::vector<unsigned> cores;
    std::string cores_where;
    Idle idle = Idle::sleep;
    std::string socket{default_socket};
    std::string socket_group;
    /// It may only reserve, release and ask for hop counts.
    std::string reserve_group;
    std::optional<Endpoint> metrics;
    /// The most that have metrics of their own.
    std::size_t metrics_circuits = 1000;
    /// No packet counts as expired while the clock is not synchronised.
    bool discard_needs_sync = false;
    ClockError clock_error;
    LinuxRules linux_rules = LinuxRules::obey;
    /// Twins outlive a clean stop too.
    bool keep_twins = false;
    std::size_t max_routes = 65'536;
    std::uint8_t ipv6_option = hop_by_hop::default_type;
    /// None leaves it to the addresses and groups.
    std::optional<bool> ipv6_forwarding;
    HopSettings hops;
    StreamSettings streams;
    std::vector<PortConfig> ports;
    std::vector<VlanConfig> vlans;
    /// Port by port, and each followed by those below it.
    std::vector<CircuitConfig> circuits;
    std::vector<RouteConfig> routes;
    std::vector<MulticastRoute> multicast;

    /// Whether to have Linux forward IPv6. Otherwise that is left as it is.
    bool turns_ipv6_on() const;

    bool takes_part_in_setup() const;

    /// With those of its VLANs.
    std::span<const CircuitConfig> circuits_of(PortIndex port) const;
    /// 1 right under its port.
    std::size_t depth_of(const CircuitConfig& circuit) const;

    /// For a mistyped name of a port, a VLAN or a circuit.
    std::string suggestion_for(std::string_view name) const;

    /// In the order of their indices.
    std::vector<const InterfaceConfig*> interfaces() const;
    bool has_interface(std::string_view name) const;
    /// The one that it sends by.
    PortIndex port_of(InterfaceIndex interface) const;
};

/// Checks all that can be checked without looking at the machine. It reads the lists of circuits
/// that the `file` names.
Config read_config(const Node& file);

/// The same for a `file` that `hoplax set` has edited, and no list is read again. The `circuits`,
/// which may be edited too, stand for all but those that are VLANs.
Config read_config(const Node& file, std::vector<CircuitConfig> circuits);

}  // namespace hoplax
