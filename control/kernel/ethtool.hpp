#pragma once

#include <algorithm>
#include <optional>
#include <string>

#include "os/rate.hpp"

/// What `ethtool` shows and sets, for an interface in the calling thread's network namespace.
namespace hoplax::kernel {

struct Link;

enum class Offload { tx_checksum, tso, gso, gro, lro, rx_vlan };

bool offload_is_on(const std::string& interface, Offload offload);

/// Returns whether Linux took the change.
bool set_offload(const std::string& interface, Offload offload, bool on);

/// None for the software devices that make one up.
std::optional<Rate> link_speed(const Link& link);

/// An interface's queues, as `ethtool -l` counts them.
struct Channels {
    unsigned rx = 0;
    unsigned tx = 0;
    unsigned combined = 0;
    unsigned most_combined = 0;

    /// One that has no channels has a queue all the same.
    unsigned receiving() const { return std::max(rx + combined, 1U); }

    friend bool operator==(const Channels&, const Channels&) = default;
};

Channels channels_of(const std::string& interface);

/// Returns whether Linux took the change.
bool set_channels(const std::string& interface, const Channels& channels);

}  // namespace hoplax::kernel
