#pragma once

#include <algorithm>

#include "dataplane/sched/policy/traits.hpp"
#include "dataplane/sched/ranked_queue.hpp"
#include "dataplane/sched/slot_list.hpp"

namespace hoplax::sched {

/// A flow that has packets waiting under FairQueueing.
struct RankedFlow {
    EntryKey key;
    RankedFlow* chain;
    RankedFlow* next;
    std::size_t waiting = 0;
    /// Bytes that it has paid for, and that were not sent.
    std::int64_t refund = 0;
    /// All but its first.
    SlotList others;
};

/// Equal shares of the bytes for each flow, marked or not, by Golestani's self-clocked fair
/// queueing: a packet's rank is the service that its flow will have had when it is done. Only
/// the first packet of each flow is ranked, so that a flow need not pay for what overflow takes.
class FairQueueing : public PolicyTraits {
public:
    static constexpr std::string_view name = "wfq";
    static constexpr bool holds_best_effort = true;
    static constexpr bool reads_flows = true;
    static constexpr bool has_per_flow_limit = true;

    struct Rules {
        /// Flows share one by their number. It is a power of two.
        std::uint16_t buckets;
        /// How many packets a flow may hold for each place that is free.
        std::uint8_t per_free_place;
        /// The shares are of packets, and not of bytes.
        bool counts_packets;
    };

    explicit FairQueueing(Store& store, Rules rules = {4096, 8, false})
        : store_(store), keys_(store.new_keys()), firsts_(store), rules_(rules) {}

    /// A flow that has filled the queue would keep the others from their share, so the last
    /// places are for the flows that hold few.
    bool admits(const Packet& packet, std::size_t free) const {
        const RankedFlow* flow = flow_of(packet);
        return (flow != nullptr ? flow->waiting : 0) < rules_.per_free_place * free;
    }

    void push(Packet& packet) {
        RankedFlow* flow = flow_of(packet);
        if (flow == nullptr) {
            flow = &store_.ranked_flows.add(key_of(packet));
            rank(*flow, packet);
        } else {
            flow->others.push_back(store_.slots.make(packet));
        }
        ++flow->waiting;
    }

    Packet& pop(Ticks /*now*/) {
        const auto [finish, packet] = firsts_.pop();
        served_ = finish;
        if (RankedFlow& flow = *flow_of(*packet); --flow.waiting != 0) {
            rank(flow, *flow.others.pop_front(store_.slots).packet);
        } else {
            store_.ranked_flows.remove(flow);
        }
        return *packet;
    }

    const Packet& front(Ticks /*now*/) const { return firsts_.front(); }

    void passed_over(const Packet& packet) {
        if (RankedFlow* flow = flow_of(packet)) {
            flow->refund += packet.length;
        }
    }

private:
    EntryKey key_of(const Packet& packet) const {
        return keys_ | (packet.flow & (rules_.buckets - 1U));
    }

    RankedFlow* flow_of(const Packet& packet) const {
        return store_.ranked_flows.find(key_of(packet));
    }

    void rank(RankedFlow& flow, Packet& packet) {
        const std::int64_t refunded = std::min<std::int64_t>(flow.refund, packet.length);
        flow.refund -= refunded;
        firsts_.push(served_ + (rules_.counts_packets ? 1 : packet.length - refunded), packet);
    }

    Store& store_;
    EntryKey keys_;
    RankedQueue firsts_;
    std::int64_t served_ = 0;
    Rules rules_;
};

}  // namespace hoplax::sched
