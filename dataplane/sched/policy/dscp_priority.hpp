#pragma once

#include "dataplane/sched/policy/traits.hpp"
#include "dataplane/sched/ranked_queue.hpp"

namespace hoplax::sched {

/// The highest DSCP first, with or without the option: what one would deploy instead of `hl`.
class DscpPriority : public PolicyTraits {
public:
    static constexpr std::string_view name = "dscp";
    static constexpr bool holds_best_effort = true;
    static constexpr FlowKey flow_key = FlowKey::dscp;
    static constexpr bool has_per_flow_limit = true;

    explicit DscpPriority(std::size_t capacity) : queue_(capacity) {}

    /// A flood of one DSCP must leave room for the others.
    bool admits(const Packet& packet, std::size_t free) const {
        return waiting_[dscp_of(packet)] < 8 * free;
    }

    void push(const Packet& packet) {
        ++waiting_[dscp_of(packet)];
        queue_.push(-dscp_of(packet), packet);
    }

    Packet pop(Ticks /*now*/) {
        const Packet packet = queue_.pop().packet;
        --waiting_[dscp_of(packet)];
        return packet;
    }

private:
    static constexpr int codes = 64;

    /// A packet that waited under another policy may have any `flow`.
    static int dscp_of(const Packet& packet) { return packet.flow % codes; }

    RankedQueue queue_;
    std::array<std::size_t, codes> waiting_{};
};

}  // namespace hoplax::sched
