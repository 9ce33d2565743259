#pragma once

#include <memory>
#include <vector>

#include "control/config/stream_settings.hpp"
#include "control/streams/reservable_circuits.hpp"
#include "dataplane/indices.hpp"
#include "dataplane/sched/settings.hpp"

namespace hoplax::streams {

/// All that a router's configuration, and its links' speeds, say about streams.
struct Rules {
    struct Port {
        sched::Settings queue;
        /// None admits everything.
        std::optional<Rate> reservable;

        friend bool operator==(const Port&, const Port&) = default;
    };

    struct Interface {
        PortIndex port = 0;
        bool is_vlan = false;
        bool takes_setups = true;
        /// Hosts are there, so no earlier router is believed to hold a stream to its bucket.
        bool faces_hosts = false;
        /// Of any port's `reservable`, for the streams that come in here.
        double share = 1;
        Duration least_delay{};

        friend bool operator==(const Interface&, const Interface&) = default;
    };

    const Interface& operator[](InterfaceIndex index) const { return interfaces[index_of(index)]; }
    const Port& port_of(InterfaceIndex index) const { return ports[(*this)[index].port]; }

    StreamSettings settings;
    std::vector<Port> ports;
    std::vector<Interface> interfaces;
    /// Shared, since rules are compared twice a second and circuits change only with a reload.
    /// Null if no circuit has `reservable`.
    std::shared_ptr<const ReservableCircuits> circuits;
    /// Some port keeps the deadline class for streams, so the workers must know all of them.
    bool has_streams_only = false;

    friend bool operator==(const Rules&, const Rules&) = default;
};

}  // namespace hoplax::streams
