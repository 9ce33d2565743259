#include "tools/sim/entrance.hpp"

#include <utility>

namespace hoplax::netsim {

Entrance::Entrance(const Scenario& scenario, const Scenario::Flow& flow, std::uint16_t number)
    : fixed_delay(scenario.fixed_delay(flow)), marking(flow.marking_for(fixed_delay)), flow_(flow) {
    if (flow.jitter > Duration()) {
        constexpr std::uint64_t first_stream = std::uint64_t{1} << 32;
        random_ = std::make_unique<Random>(scenario.seed, first_stream + number);
    }
}

sched::Ticks Entrance::arrival_of(sched::Ticks born) {
    if (!random_) {
        return born;
    }
    // The packets of a video frame are held up together.
    if (std::exchange(last_born_, born) != born) {
        last_arrival_ = std::max(last_arrival_, born + random_->exponential(flow_.jitter).count());
    }
    return last_arrival_;
}

sched::Ticks Entrance::origin_of(sched::Ticks born, sched::Ticks arrival) {
    if (flow_.since == Since::rtp) {
        least_transit_ = std::min(least_transit_, arrival - born);
        return born + least_transit_;
    }
    // A sender's budget does not see what comes before the first router.
    return flow_.since || marking.has_budget() ? arrival : born;
}

}  // namespace hoplax::netsim
