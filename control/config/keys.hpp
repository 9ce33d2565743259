#pragma once

#include "control/config/config.hpp"
#include "control/config/option_settings.hpp"
#include "text/keys.hpp"

/// The keys of a configuration, and those that scenarios and command lines share with it. What
/// depends on more than one key is checked by whoever reads the table.
namespace hoplax {

/// The keys of a [[mark]] rule, besides its port, filter and name.
struct MarkSettings : OptionSettings {
    std::uint16_t max_size = MarkAction().max_size;
    /// None leaves it to `option`.
    std::optional<bool> marks_ipv6;
    Since since = Since::arrival;
};

const KeyTable<Config>& router_keys();
/// Of a [[port]] with a device, and of one that is a VLAN.
const KeyTable<PortConfig>& port_keys();
const KeyTable<VlanConfig>& vlan_keys();
/// Of a circuit, and those of them that a VLAN takes too.
const KeyTable<CircuitConfig>& circuit_keys();
const KeyTable<CircuitConfig>& circuit_queue_keys();
/// Of its ports' and circuits' queues, whose `limit` may be "auto".
const KeyTable<sched::Settings>& router_queue_keys();
const KeyTable<MarkSettings>& mark_keys();
const KeyTable<HopSettings>& hop_keys();
const KeyTable<StreamSettings>& stream_keys();

// A scenario's links and nodes have these parts of the above.

const KeyTable<sched::Settings>& queue_keys();
const KeyTable<sched::Settings>& min_rate_key();
const KeyTable<std::optional<Timing>>& conversion_key();
const KeyTable<std::optional<Portion>>& reservable_key();
const KeyTable<ClockError>& clock_keys();

/// The option's keys for any sender, and for one whose payload may be cut.
const KeyTable<OptionSettings>& sender_keys();
const KeyTable<OptionSettings>& trim_key();

}  // namespace hoplax
