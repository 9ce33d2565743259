#pragma once

#include "dataplane/sched/ticks.hpp"
#include "dataplane/tables/rtp/clock.hpp"
#include "tools/scenario/scenario.hpp"
#include "tools/source/jitter.hpp"

namespace hoplax::netsim {

/// How one stream's packets come to their first router, and from when their deadlines count.
class Entrance {
public:
    /// The `number` tells the scenario's streams apart, from 1.
    Entrance(const Scenario& scenario, const Scenario::Flow& flow, std::uint16_t number);

    /// When a packet that is sent now reaches the router. It overtakes no earlier one.
    sched::Ticks arrival_of(sched::Ticks born);

    /// From when its deadline counts. Packets must be told in the order of their arrival.
    sched::Ticks origin_of(sched::Ticks born, sched::Ticks arrival);

    /// What the path takes with no queue on it.
    const Duration fixed_delay;
    /// The flow's, with the `path_delay` that comes off.
    const Marking marking;

private:
    const Scenario::Flow& flow_;
    /// Null with no jitter, since it is large.
    std::unique_ptr<Jitter> jitter_;
    /// The router's own.
    rtp::Clock rtp_clock_;
    std::uint16_t rtp_sequence_ = 0;
};

}  // namespace hoplax::netsim
