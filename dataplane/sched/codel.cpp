#include "dataplane/sched/codel.hpp"

#include <algorithm>
#include <cmath>

#include "dataplane/sched/shaper.hpp"

namespace hoplax::sched {
namespace {

using namespace std::chrono_literals;

constexpr std::chrono::nanoseconds usual_target = 5ms;

/// It is to span a round trip, of which a longer target is part.
std::chrono::nanoseconds interval_for(std::chrono::nanoseconds target) {
    return std::max(100ms + std::max(target - usual_target, 0ns), 2 * target);
}

}  // namespace

Codel::Codel(const Settings& settings, TickRate clock)
    : target_(clock.ticks(target_for(settings))),
      interval_(clock.ticks(interval_for(target_for(settings)))),
      marks_(settings.ecn) {}

/// It must act well before the queue is full, and must leave a slow link more than one packet.
std::chrono::nanoseconds Codel::target_for(const Settings& settings) {
    if (settings.codel_target || !settings.rate) {
        return settings.codel_target.value_or(usual_target);
    }
    const std::chrono::nanoseconds frame(Shaper(settings, {}).time_for(full_frame));
    return std::max(std::min(usual_target, frame * settings.limit / 4), frame * 3 / 2);
}

bool Codel::signals_above_target(State& state, Ticks now) const {
    if (state.standing_from == never) {
        state.standing_from = now + interval_;
    }
    if (now < state.standing_from || (state.is_dropping && now < state.next_drop)) {
        return false;
    }
    if (state.is_dropping) {
        state.drops += state.drops < 1U << 30 ? 1 : 0;
        state.next_drop += drop_spacing(state);
        return true;
    }
    // The drop rate that tamed the queue a moment ago is the best first guess (section 5.5).
    const std::uint32_t last_round = state.drops - state.drops_at_start;
    const bool is_recent = now - state.next_drop < 16 * interval_;
    state.drops_at_start = state.drops = last_round > 1 && is_recent ? last_round : 1;
    state.next_drop = now + drop_spacing(state);
    state.is_dropping = true;
    return true;
}

Ticks Codel::drop_spacing(const State& state) const {
    return static_cast<Ticks>(static_cast<double>(interval_) / std::sqrt(state.drops));
}

}  // namespace hoplax::sched
