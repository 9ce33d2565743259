#pragma once

#include <algorithm>
#include <cmath>

#include "dataplane/drop_reason.hpp"
#include "dataplane/sched/packet.hpp"
#include "dataplane/sched/settings.hpp"

namespace hoplax::sched {

/// What a port's settings say of dropping and cutting packets before the queue is full.
class DiscardRules {
public:
    DiscardRules(const Settings& settings, TickRate clock)
        : rule_(settings.discard),
          hop_time_(clock.ticks(settings.hop_time)),
          max_wait_(settings.max_wait ? clock.ticks(*settings.max_wait) : never),
          alpha_(settings.age_alpha),
          beta_(settings.age_beta),
          shed_above_(settings.shed_above) {
        for (const auto threshold : settings.trim_above) {
            trim_above_.push_back(clock.ticks(threshold));
        }
    }

    /// Whether `is_expired` says it all.
    bool are_plain() const {
        return rule_ <= Discard::never && !shed_above_ && trim_above_.empty();
    }

    bool is_expired(const Packet& packet, Ticks now) const {
        return (rule_ == Discard::expired ||
                (rule_ == Discard::flagged && packet.discard_expired)) &&
               packet.traffic_class == TrafficClass::deadline &&
               packet.deadline - now < packet.hops_ahead() * hop_time_;
    }

    /// The other rules for a packet whose turn has come. It is one of those `waiting`.
    std::optional<DropReason> at_turn(const Packet& packet, std::size_t waiting, Ticks now) const {
        if (rule_ == Discard::wait && now - packet.arrival > max_wait_) {
            return DropReason::max_wait;
        }
        if (rule_ == Discard::age && is_too_old(Journey::of(packet), now - packet.arrival)) {
            return DropReason::max_wait;
        }
        return packet.discardable && shed_above_ && waiting > *shed_above_
                   ? std::optional(DropReason::shed)
                   : std::nullopt;
    }

    /// For an arrival that finds a `backlog`, and that takes `own` time to send.
    bool refuses(Ticks backlog, Ticks own) const {
        return (rule_ == Discard::bounded_wait && backlog > max_wait_) ||
               (rule_ == Discard::bounded_system && backlog + own > max_wait_);
    }

    int quarters_to_cut(const Packet& packet, Ticks backlog) const {
        const auto exceeded = std::ranges::count_if(
            trim_above_, [&](Ticks threshold) { return backlog > threshold; });
        return std::min<int>(static_cast<int>(exceeded), packet.trim_quarters);
    }

private:
    bool is_too_old(const Journey& journey, Ticks waited_here) const {
        const double share =
            std::pow(static_cast<double>(journey.hop) / journey.path_length, alpha_);
        return journey.waited + waited_here >
               std::llround(beta_ * share * static_cast<double>(journey.allowance));
    }

    Discard rule_;
    Ticks hop_time_;
    Ticks max_wait_;
    double alpha_;
    double beta_;
    std::optional<std::uint32_t> shed_above_;
    std::vector<Ticks> trim_above_;
};

}  // namespace hoplax::sched
