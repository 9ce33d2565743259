#pragma once

#include <utility>

#include "dataplane/sched/packet_pool.hpp"
#include "dataplane/sched/policy/traits.hpp"
#include "dataplane/sched/ranked_queue.hpp"

namespace hoplax::sched {

/// Equal shares of the bytes for each flow, marked or not, by Golestani's self-clocked fair
/// queueing: a packet's rank is the service that its flow will have had when it is done. Only
/// the first packet of each flow is ranked, so that a flow need not pay for what overflow takes.
class FairQueueing : public PolicyTraits {
public:
    static constexpr std::string_view name = "wfq";
    static constexpr bool holds_best_effort = true;
    static constexpr FlowKey flow_key = FlowKey::hash;
    static constexpr bool has_per_flow_limit = true;

    struct Rules {
        /// Flows share one by their number. It is a power of two.
        std::size_t buckets;
        /// How many packets a flow may hold for each place that is free.
        std::size_t per_free_place;
        /// The shares are of packets, and not of bytes.
        bool counts_packets;
    };

    explicit FairQueueing(std::size_t capacity, Rules rules = {4096, 8, false})
        : rules_(rules), firsts_(rules.buckets), others_(capacity), flows_(rules.buckets) {}

    /// A flow that has filled the queue would keep the others from their share, so the last
    /// places are for the flows that hold few.
    bool admits(const Packet& packet, std::size_t free) const {
        return flows_[bucket_of(packet)].waiting < rules_.per_free_place * free;
    }

    void push(Packet& packet) {
        Flow& flow = flows_[bucket_of(packet)];
        if (flow.waiting++ == 0) {
            flow.refund = 0;
            rank(flow, packet);
        } else {
            Slot* slot = PacketPool::Filler(others_).make(packet);
            (flow.waiting == 2 ? flow.second : flow.last->next) = slot;
            flow.last = slot;
        }
    }

    Packet& pop(Ticks /*now*/) {
        const auto [finish, packet] = firsts_.pop();
        served_ = finish;
        if (Flow& flow = flows_[bucket_of(*packet)]; --flow.waiting != 0) {
            Slot* slot = std::exchange(flow.second, flow.second->next);
            rank(flow, *slot->packet);
            others_.release(slot, slot);
        }
        return *packet;
    }

    void passed_over(const Packet& packet) { flows_[bucket_of(packet)].refund += packet.length; }

private:
    struct Flow {
        std::size_t waiting = 0;
        /// Bytes that it has paid for, and that were not sent.
        std::int64_t refund = 0;
        Slot* second = nullptr;
        Slot* last = nullptr;
    };

    std::size_t bucket_of(const Packet& packet) const { return packet.flow & (flows_.size() - 1); }

    void rank(Flow& flow, Packet& packet) {
        const std::int64_t refunded = std::min<std::int64_t>(flow.refund, packet.length);
        flow.refund -= refunded;
        firsts_.push(served_ + (rules_.counts_packets ? 1 : packet.length - refunded), packet);
    }

    Rules rules_;
    RankedQueue firsts_;
    PacketPool others_;
    std::vector<Flow> flows_;
    std::int64_t served_ = 0;
};

}  // namespace hoplax::sched
