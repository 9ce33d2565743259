#pragma once

#include <algorithm>
#include <bit>
#include <cmath>
#include <span>

#include "dataplane/drop_reason.hpp"
#include "dataplane/sched/packet.hpp"
#include "dataplane/sched/settings.hpp"

namespace hoplax::sched {

/// How an arrival stands to its deadline.
enum class Lateness : std::uint8_t { credible, stale, stale_and_expired };

/// What a port's settings say of dropping and cutting packets before the queue is full.
class DiscardRules {
public:
    DiscardRules(const Settings& settings, TickRate clock)
        : rule_(settings.discard),
          hop_time_(clock.ticks(settings.hop_time)),
          longest_way_(Hops::most * hop_time_),
          max_wait_(settings.max_wait ? clock.ticks(*settings.max_wait) : never),
          stale_after_(settings.stale_after ? clock.ticks(*settings.stale_after) : never),
          alpha_(settings.age_alpha),
          beta_(settings.age_beta),
          shed_above_(settings.shed_above),
          expiring_bits_(expiring_bits_for(rule_)),
          judge_arrivals_(settings.judges_arrivals()),
          judge_waits_(rule_ == Discard::wait || rule_ == Discard::age || shed_above_) {
        for (const auto threshold : settings.trim_above) {
            trim_above_.push_back(clock.ticks(threshold));
        }
    }

    /// For an arrival, before it goes anywhere. A stale packet tells of a wrong clock, and becomes
    /// best effort. One that is expired as well is left as it is, to be dropped now or at its turn.
    Lateness demote_if_stale(Packet& packet, Ticks now) const {
        return demote_if_stale(packet, packet.deadline, now);
    }

    /// For one whose deadline policing has moved from the `stated` one.
    Lateness demote_if_stale(Packet& packet, Ticks stated, Ticks now) const {
        if (packet.traffic_class != TrafficClass::deadline || now - stated <= stale_after_) {
            return Lateness::credible;
        }
        if (is_expired(packet, now)) {
            return Lateness::stale_and_expired;
        }
        packet.traffic_class = TrafficClass::best_effort;
        return Lateness::stale;
    }

    /// Whether `refuses` or `quarters_to_cut` can ever say so.
    bool judge_arrivals() const { return judge_arrivals_; }

    /// How many of the first packets `at_turn` is sure to spare, without asking it of each.
    std::size_t count_spared_at_turn(std::span<const Packet> packets, Ticks now) const {
        if (judge_waits_) {
            return 0;
        }
        std::uint32_t all_bits = 0;
#pragma GCC unroll 4
        for (const Metadata& metadata : packets) {
            all_bits |= std::bit_cast<std::uint32_t>(metadata);
        }
        std::size_t count = (all_bits & expiring_bits_) == 0 ? packets.size() : 0;
        while (count < packets.size() && !is_expired(packets[count], now)) {
            ++count;
        }
        return count;
    }

    /// For a packet whose turn has come. It is one of those `waiting`.
    std::optional<DropReason> at_turn(const Packet& packet, std::size_t waiting, Ticks now) const {
        if (is_expired(packet, now)) [[unlikely]] {
            return DropReason::expired;
        }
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

    /// Whether no rule would touch a packet that finds at most this `backlog`, and goes at once.
    bool spare(Packet packet, Ticks backlog, Ticks own, Ticks now) const {
        packet.arrival = now;
        return quarters_to_cut(packet, backlog) == 0 && !refuses(backlog, own) &&
               !at_turn(packet, 1, now);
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
    static std::uint32_t expiring_bits_for(Discard rule) {
        const Metadata flagged{.discard_expired = true};
        const Metadata any{.traffic_class = TrafficClass::deadline};
        return std::bit_cast<std::uint32_t>(
            rule == Discard::flagged ? flagged : (rule == Discard::expired ? any : Metadata{}));
    }

    bool is_expired(const Packet& packet, Ticks now) const {
        // The first test is seldom true, however flagged packets and others are mixed.
        const bool may_expire =
            (std::bit_cast<std::uint32_t, Metadata>(packet) & expiring_bits_) != 0;
        return (may_expire & (packet.deadline - now < longest_way_)) &&
               packet.traffic_class == TrafficClass::deadline &&
               packet.deadline - now < packet.hops_ahead() * hop_time_;
    }

    bool is_too_old(const Journey& journey, Ticks waited_here) const {
        const double share =
            std::pow(static_cast<double>(journey.hop) / journey.path_length, alpha_);
        return journey.waited + waited_here >
               std::llround(beta_ * share * static_cast<double>(journey.allowance));
    }

    Discard rule_;
    Ticks hop_time_;
    Ticks longest_way_;
    Ticks max_wait_;
    Ticks stale_after_;
    double alpha_;
    double beta_;
    std::optional<std::uint32_t> shed_above_;
    /// A packet may expire if its metadata has one of these.
    std::uint32_t expiring_bits_;
    bool judge_arrivals_;
    bool judge_waits_;
    std::vector<Ticks> trim_above_;
};

}  // namespace hoplax::sched
