#pragma once

#include "dataplane/sched/codel.hpp"
#include "dataplane/sched/policy/traits.hpp"
#include "dataplane/sched/round_robin.hpp"
#include "dataplane/sched/shaper.hpp"
#include "dataplane/sched/slot_list.hpp"
#include "dataplane/sched/store.hpp"

namespace hoplax::sched {

struct FairFlow {
    EntryKey key;
    FairFlow* chain;
    FairFlow* next;
    FairHost* host;
    /// Their slots hold their times of arrival.
    SlotList packets;
    std::uint32_t bytes = 0;
    /// What it may still send in this round.
    std::int32_t deficit = full_frame;
    Codel::State codel;
};

struct FairHost {
    EntryKey key;
    FairHost* chain;
    FairHost* next;
    RoundRobin<FairFlow> flows;
    /// The one that it lost from last, if that is still there.
    FairFlow* longest = nullptr;
    std::uint64_t bytes = 0;
    std::int32_t deficit = full_frame;
};

/// Equal bytes for each host, and within that for each of its flows, by deficit round robin. Each
/// flow has a CoDel of its own, as in RFC 8290. What that would drop is taken like any packet, and
/// listed in the store's `condemned`.
///
/// A packet whose flow has nothing waiting, and has not used up its turn, goes ahead of the rounds.
/// Its flow and its host pay for it all the same. So light flows hardly wait, and none gains by
/// seeming light. A flow is forgotten when its turn finds it empty.
class FairQueue : public PolicyTraits {
public:
    /// What it holds. Those of floods have no CoDel, which is for senders that slow down. Once a
    /// flow has had a backlog for longer than its packets' laxity and CoDel's interval, it is no
    /// burst, and loses all that waits longer than CoDel's target.
    enum class Holds : bool { best_effort, floods };

    FairQueue(Holds holds, const Settings& settings, TickRate clock, Store& store)
        : store_(store),
          keys_(store.new_keys()),
          framing_(settings),
          holds_(holds),
          codel_(settings, clock) {}

    void resize(const Settings& settings, TickRate clock) { codel_ = Codel(settings, clock); }

    void push(Packet& packet);

    /// For a packet that is about to be pushed: first where its flow is listed, and then the flow.
    void prefetch_place(const Packet& packet) const {
        store_.fair_flows.prefetch_place(key_of_flow(packet));
    }
    void prefetch_flow(const Packet& packet) const {
        store_.fair_flows.prefetch_first(key_of_flow(packet));
    }

    template <class Take>
    [[gnu::always_inline]] void pop_while(Ticks now, Take& take) {
        for (bool wants_more = true; wants_more;) {
            const Slot& slot = express_.empty() ? pop_in_turn(now) : pop_express();
            wants_more = take(*slot.packet, slot.length);
        }
        size_ -= take.count();
        tidy();
    }

    const Packet& front(Ticks now);

    /// For arrivals that find it full. Lists as many packets to drop, which are of the longest
    /// flows of the longest host, and have been taken out unless they are arrivals. Returns by how
    /// many bytes it has grown.
    std::int64_t trade(std::span<Packet* const> arrivals, Batch<Packet*>& losers);
    /// The same, for one arrival at another queue.
    Packet& evict();

    /// It may say so for a round after the host's last packet has gone.
    bool has_host_of(const Packet& packet) const {
        return !hosts_.empty() && store_.fair_hosts.find(key_of_host(packet)) != nullptr;
    }

private:
    /// Beyond this, most are empty.
    std::size_t most_flows() const { return 2 * std::size_t{size_} + 4; }
    EntryKey key_of_flow(const Packet& packet) const { return keys_ | packet.flow; }
    EntryKey key_of_host(const Packet& packet) const { return keys_ | packet.host(); }

    void push_to(FairFlow* known, Packet& packet);
    FairFlow& add_flow(const Packet& packet);
    const Slot& pop_express() { return express_.pop_front(store_.slots); }
    const Slot& pop_in_turn(Ticks now);
    bool is_excess(FairFlow& flow, const Slot& slot, Ticks now) const;
    const Slot& pop_from(FairFlow& flow);
    FairFlow& next_in_turn();
    Packet& trade_one(FairFlow* own, Packet& arrival);
    Packet& take_loser(FairFlow* longest);
    FairFlow* longest_flow(FairHost* suspect_host, FairFlow* suspect);
    void forget(FairFlow& flow);
    void forget(FairHost& host);
    void forget_empty_flows();
    void tidy() {
        if (flows_ > most_flows() || size_ == 0) [[unlikely]] {
            forget_empty_flows();
        }
    }

    Store& store_;
    EntryKey keys_;
    /// Those that go ahead.
    SlotList express_;
    RoundRobin<FairHost> hosts_;
    FairHost* longest_ = nullptr;
    std::uint32_t size_ = 0;
    std::uint32_t flows_ = 0;
    /// The rounds earn this for the express list, which so gets at most half of the bytes.
    std::int32_t express_credit_ = most_express_credit;
    Framing framing_;
    Holds holds_;
    Codel codel_;

    static constexpr std::int32_t most_express_credit = 8 * full_frame;
};

}  // namespace hoplax::sched
