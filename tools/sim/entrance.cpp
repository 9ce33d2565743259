#include "tools/sim/entrance.hpp"

namespace hoplax::netsim {

Entrance::Entrance(const Scenario& scenario, const Scenario::Flow& flow, std::uint16_t number)
    : fixed_delay(scenario.fixed_delay(flow)), marking(flow.marking_for(fixed_delay)), flow_(flow) {
    if (flow.jitter > Duration()) {
        jitter_ = std::make_unique<Jitter>(flow.jitter, scenario.seed, number - 1);
    }
}

sched::Ticks Entrance::arrival_of(sched::Ticks born) {
    return jitter_ ? jitter_->arrival_of(Duration(born)).count() : born;
}

sched::Ticks Entrance::origin_of(sched::Ticks born, sched::Ticks arrival) {
    if (flow_.since == Since::rtp) {
        const auto delay = rtp_clock_.delay_of(wire::rtp_header(rtp_sequence_++, Duration(born), 0),
                                               ShortNtp::at(WallTime(Duration(arrival))));
        return arrival - std::chrono::floor<Duration>(delay.value_or(ShortNtp::Duration())).count();
    }
    // A sender's budget does not see what comes before the first router.
    return flow_.since || marking.has_budget() ? arrival : born;
}

}  // namespace hoplax::netsim
