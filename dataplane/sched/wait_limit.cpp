#include "dataplane/sched/wait_limit.hpp"

#include <cmath>

#include "dataplane/sched/journey.hpp"

namespace hoplax::sched {

WaitLimit::WaitLimit(const Settings& settings, TickRate clock)
    : fixed_(settings.discard == Discard::wait && settings.max_wait
                 ? clock.ticks(*settings.max_wait)
                 : never),
      is_by_age_(settings.discard == Discard::age),
      alpha_(settings.age_alpha),
      beta_(settings.age_beta) {}

/// What is left of the share of its allowance that it may have used by this hop.
Ticks WaitLimit::by_age(const Packet& packet) const {
    const Journey& journey = Journey::of(packet);
    const double share = std::pow(static_cast<double>(journey.hop) / journey.path_length, alpha_);
    return std::llround(beta_ * share * static_cast<double>(journey.allowance)) - journey.waited;
}

}  // namespace hoplax::sched
