#pragma once

#include <vector>

#include "dataplane/edge_settings.hpp"
#include "dataplane/forward/burst.hpp"
#include "dataplane/forward/packet_filter.hpp"
#include "dataplane/instant.hpp"
#include "dataplane/port_status.hpp"
#include "dataplane/tables/hop_table.hpp"
#include "dataplane/tables/link_state.hpp"

namespace hoplax {

/// Polices and marks what comes in by one port. All workers share it, and it is replaced whole.
class Edge {
public:
    struct Rule {
        PacketFilter filter;
        MarkAction action;
    };

    Edge(const Policing& policing, std::vector<Rule> rules);

    /// Also polices the IPv4 packets that are bound for Linux.
    void police(Burst& burst, Instant now, PortCounters& counters);

    /// After `route`. The first rule that matches a packet without the option gives it one.
    void mark(Burst& burst, Instant now, const LinkStates& links, HopTable& hops,
              PortCounters& counters);

private:
    void police(Frame& frame, Instant now, PortCounters& counters);
    bool is_within_rate(std::size_t bytes, sched::Ticks now);

    Policing policing_;
    std::vector<Rule> rules_;
    double ticks_per_byte_ = 0;
    sched::Ticks burst_ticks_ = 0;
    /// When what has been let in would have passed at the rate. Unlike DPDK's meters, one word
    /// can serve all the workers of a port.
    alignas(64) std::atomic<sched::Ticks> paid_until_{0};
};

}  // namespace hoplax
