#pragma once

#include <algorithm>
#include <memory>

#include "dataplane/sched/policy/traits.hpp"
#include "dataplane/sched/ranked_queue.hpp"
#include "dataplane/sched/settings.hpp"

namespace hoplax::sched {

/// The best class of DSCPs first, with or without the option: what one would deploy instead of
/// `hl`.
class DscpPriority : public PolicyTraits {
public:
    static constexpr std::string_view name = "dscp";
    static constexpr bool holds_best_effort = true;
    static constexpr bool has_per_flow_limit = true;

    /// A code point that is in none of the `classes` goes with the default one (RFC 2474, section
    /// 3). If that is in none either, they come last.
    DscpPriority(Store& store, const DscpClasses& classes) : queue_(store) {
        const auto place_of = [&](std::size_t code) {
            const auto has_it = [&](const auto& one) { return std::ranges::count(one, code) != 0; };
            return static_cast<std::size_t>(std::ranges::find_if(classes, has_it) -
                                            classes.begin());
        };
        for (std::size_t code = 0; code < dscp_codes; ++code) {
            const std::size_t place = place_of(place_of(code) < classes.size() ? code : 0);
            tables_->ranks[code] =
                static_cast<std::uint8_t>(classes.empty() ? dscp_codes - 1 - code : place);
        }
    }

    /// A flood of one class must leave room for the others.
    bool admits(const Packet& packet, std::size_t free) const {
        return tables_->waiting[rank_of(packet)] < 8 * free;
    }

    void push(Packet& packet) {
        ++tables_->waiting[rank_of(packet)];
        queue_.push(rank_of(packet), packet);
    }

    Packet& pop(Ticks /*now*/) {
        Packet& packet = *queue_.pop().packet;
        --tables_->waiting[rank_of(packet)];
        return packet;
    }

    const Packet& front(Ticks /*now*/) const { return queue_.front(); }

    /// Only the classes above the default one.
    std::optional<Urgency> urgency(const Packet& packet) const {
        return rank_of(packet) < tables_->ranks[0]
                   ? std::optional(Urgency{rank_of(packet), packet.arrival})
                   : std::nullopt;
    }

private:
    struct Tables {
        std::array<std::uint8_t, dscp_codes> ranks{};
        /// By rank.
        std::array<std::uint32_t, dscp_codes> waiting{};
    };

    std::uint8_t rank_of(const Packet& packet) const { return tables_->ranks[packet.dscp()]; }

    RankedQueue queue_;
    /// Apart, since every queue has room for the largest policy.
    std::unique_ptr<Tables> tables_ = std::make_unique<Tables>();
};

}  // namespace hoplax::sched
