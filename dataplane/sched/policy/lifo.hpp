#pragma once

#include "dataplane/sched/policy/traits.hpp"
#include "dataplane/sched/slot_list.hpp"
#include "dataplane/sched/store.hpp"

namespace hoplax::sched {

/// Newest first.
class Lifo : public PolicyTraits {
public:
    static constexpr std::string_view name = "lifo";

    explicit Lifo(Store& store) : pool_(store.slots) {}

    void push(Packet& packet) { stack_.push_front(pool_.make(packet)); }
    Packet& pop(Ticks /*now*/) { return *stack_.pop_front(pool_).packet; }
    const Packet& front(Ticks /*now*/) const { return *stack_.front().packet; }

    static std::optional<Urgency> urgency(const Packet& packet) {
        return by_rank(packet, -packet.arrival);
    }

private:
    PacketPool& pool_;
    SlotList stack_;
};

}  // namespace hoplax::sched
