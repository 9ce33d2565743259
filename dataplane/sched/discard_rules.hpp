#pragma once

#include <algorithm>
#include <span>

#include "dataplane/drop_reason.hpp"
#include "dataplane/sched/wait_limit.hpp"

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
          wait_limit_(settings, clock),
          shed_above_(settings.shed_above),
          expiring_bits_(expiring_bits_for(rule_)),
          judge_arrivals_(settings.judges_arrivals()),
          judge_waits_(wait_limit_.applies() || shed_above_) {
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

    /// Whether `at_turn` is sure to spare every packet that has no other flags than these.
    bool spare_all_at_turn(std::uint8_t flags) const {
        return !judge_waits_ && ((flags | any_packet) & expiring_bits_) == 0;
    }

    /// Whether `spare` holds for every packet whose deadline has not passed.
    bool spare_all_on_time() const { return !judge_arrivals_ && !judge_waits_ && hop_time_ == 0; }

    /// How many of the first packets `at_turn` is sure to spare, without asking it of each.
    std::size_t count_spared_at_turn(std::span<Packet* const> packets, Ticks now) const {
        std::size_t count = 0;
        while (!judge_waits_ && count < packets.size() && !is_expired(*packets[count], now)) {
            ++count;
        }
        return count;
    }

    /// For a packet whose turn has come. It is one of those `waiting`.
    std::optional<DropReason> at_turn(const Packet& packet, Ticks waited, std::size_t waiting,
                                      Ticks now) const {
        if (is_expired(packet, now)) [[unlikely]] {
            return DropReason::expired;
        }
        if (waited > wait_limit_.of(packet)) {
            return DropReason::max_wait;
        }
        return packet.has(Option::discardable) && shed_above_ && waiting > *shed_above_
                   ? std::optional(DropReason::shed)
                   : std::nullopt;
    }

    /// Whether no rule would touch a packet that finds at most this `backlog`, and goes at once.
    bool spare(const Packet& packet, Ticks backlog, Ticks own, Ticks now) const {
        return quarters_to_cut(packet, backlog) == 0 && !refuses(backlog, own) &&
               !at_turn(packet, 0, 1, now);
    }

    /// For an arrival that finds a `backlog`, and that takes `own` time to send.
    bool refuses(Ticks backlog, Ticks own) const {
        return (rule_ == Discard::bounded_wait && backlog > max_wait_) ||
               (rule_ == Discard::bounded_system && backlog + own > max_wait_);
    }

    int quarters_to_cut(const Packet& packet, Ticks backlog) const {
        const auto exceeded = std::ranges::count_if(
            trim_above_, [&](Ticks threshold) { return backlog > threshold; });
        return std::min<int>(static_cast<int>(exceeded), packet.trim_quarters());
    }

private:
    /// A flag beyond the option's, which every packet is taken to have.
    static constexpr unsigned any_packet = 0x100;

    static unsigned expiring_bits_for(Discard rule) {
        return rule == Discard::flagged ? Option::discard_expired
                                        : (rule == Discard::expired ? any_packet : 0);
    }

    bool is_expired(const Packet& packet, Ticks now) const {
        // The first test is seldom true, however flagged packets and others are mixed.
        const bool may_expire = ((packet.flags | any_packet) & expiring_bits_) != 0;
        return (may_expire & (packet.deadline - now < longest_way_)) &&
               packet.traffic_class == TrafficClass::deadline &&
               packet.deadline - now < packet.hops_ahead() * hop_time_;
    }

    Discard rule_;
    Ticks hop_time_;
    Ticks longest_way_;
    Ticks max_wait_;
    Ticks stale_after_;
    WaitLimit wait_limit_;
    std::optional<std::uint32_t> shed_above_;
    /// A packet may expire if it has one of these flags.
    std::uint32_t expiring_bits_;
    bool judge_arrivals_;
    bool judge_waits_;
    std::vector<Ticks> trim_above_;
};

}  // namespace hoplax::sched
