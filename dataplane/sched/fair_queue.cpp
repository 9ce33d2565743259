#include "dataplane/sched/fair_queue.hpp"

#include <algorithm>

namespace hoplax::sched {
namespace {

constexpr std::int32_t quantum = full_frame;

/// Of those that are there.
template <class Entry>
Entry* longer(Entry* one, Entry* other) {
    return one == nullptr || (other != nullptr && other->bytes > one->bytes) ? other : one;
}

/// The longest of a few: the last one that was, one more, and the next in turn that has packets.
/// Only a queue that has arrivals can grow, so the longest is soon found and then kept.
template <class Entry>
[[gnu::always_inline]] inline Entry* longest_of(Entry* former, Entry* suspect,
                                                const RoundRobin<Entry>& all) {
    Entry* longest = longer(longer(former, suspect), &all.front());
    for (Entry* one = all.front().next; longest->bytes == 0 && one != &all.front();
         one = one->next) {
        longest = one;
    }
    return longest;
}

/// Then to turn its arrival away is as fair as to drop from the other, and saves moving two
/// packets.
bool is_about_as_long(const FairFlow* flow, const FairFlow* longest) {
    return flow != nullptr && longest != nullptr && flow->host == longest->host &&
           2 * std::uint64_t{flow->bytes} > longest->bytes;
}

}  // namespace

void FairQueue::push(Packet& packet) {
    push_to(store_.fair_flows.find(key_of_flow(packet)), packet);
}

/// The flow is null if it is new.
inline void FairQueue::push_to(FairFlow* known, Packet& packet) {
    FairFlow& flow = known != nullptr ? *known : add_flow(packet);
    FairHost& host = *flow.host;
    Slot* slot = store_.slots.make(packet);
    slot->deadline = packet.arrival;
    ++size_;
    if (flow.packets.empty() && flow.deficit > 0 && host.deficit > -2 * quantum &&
        express_credit_ > 0) {
        const auto bytes = static_cast<std::int32_t>(framing_.wire_size(packet.length));
        flow.deficit -= bytes;
        host.deficit -= bytes;
        express_credit_ -= bytes;
        express_.push_back(slot);
    } else {
        flow.bytes += packet.length;
        host.bytes += packet.length;
        flow.packets.push_back(slot);
    }
}

FairFlow& FairQueue::add_flow(const Packet& packet) {
    if (flows_ > most_flows()) {
        forget_empty_flows();
    }
    FairHost* host = store_.fair_hosts.find(key_of_host(packet));
    if (host == nullptr) {
        host = &store_.fair_hosts.add(key_of_host(packet));
        hosts_.push_back(*host);
    }
    FairFlow& flow = store_.fair_flows.add(key_of_flow(packet));
    flow.host = host;
    host->flows.push_back(flow);
    ++flows_;
    return flow;
}

const Slot& FairQueue::pop_in_turn(Ticks now) {
    FairFlow& flow = next_in_turn();
    const Slot& slot = pop_from(flow);
    if (holds_ == Holds::floods
            ? is_excess(flow, slot, now)
            : codel_.signals(flow.codel, now - slot.deadline, flow.bytes, now) &&
                  !codel_.mark(*slot.packet)) [[unlikely]] {
        store_.condemned.push_back(slot.packet);
        return slot;
    }
    const auto bytes = static_cast<std::int32_t>(framing_.wire_size(slot.length));
    flow.deficit -= bytes;
    flow.host->deficit -= bytes;
    express_credit_ = std::min(express_credit_ + bytes, most_express_credit);
    return slot;
}

inline bool FairQueue::is_excess(FairFlow& flow, const Slot& slot, Ticks now) const {
    const Ticks arrival = slot.deadline;
    Ticks& since = flow.codel.standing_from;
    since = flow.packets.empty() ? never : std::min(since, arrival);
    return since != never && now - arrival > codel_.target() &&
           now - since > std::max(slot.packet->deadline - arrival, codel_.interval());
}

inline FairFlow& FairQueue::next_in_turn() {
    for (;;) {
        FairHost& host = hosts_.front();
        FairFlow& flow = host.flows.front();
        if (host.deficit <= 0) {
            host.deficit += quantum;
            hosts_.rotate();
        } else if (flow.deficit <= 0) {
            flow.deficit += quantum;
            host.flows.rotate();
        } else if (!flow.packets.empty()) {
            return flow;
        } else {
            forget(host.flows.pop_front());
            if (host.flows.empty()) {
                forget(hosts_.pop_front());
            }
        }
    }
}

inline const Slot& FairQueue::pop_from(FairFlow& flow) {
    const Slot& slot = flow.packets.pop_front(store_.slots);
    flow.bytes -= slot.length;
    flow.host->bytes -= slot.length;
    return slot;
}

std::int64_t FairQueue::trade(std::span<Packet* const> arrivals, Batch<Packet*>& losers) {
    std::int64_t growth = 0;
    Packet** loser = losers.end();
    const FairFlow* longest = longest_ != nullptr ? longest_->longest : nullptr;
    for (Packet* arrival : arrivals) {
        FairFlow* own = store_.fair_flows.find(key_of_flow(*arrival));
        if (is_about_as_long(own, longest) && own->bytes <= longest->bytes) [[likely]] {
            *loser++ = arrival;
            continue;
        }
        *loser = &trade_one(own, *arrival);
        growth += arrival->length - (*loser++)->length;
        longest = longest_ != nullptr ? longest_->longest : nullptr;
    }
    losers.resize(losers.size() + arrivals.size());
    return growth;
}

[[gnu::noinline]] Packet& FairQueue::trade_one(FairFlow* own, Packet& arrival) {
    FairHost* own_host = own != nullptr ? own->host : store_.fair_hosts.find(key_of_host(arrival));
    FairFlow* longest = longest_flow(own_host, own);
    if (is_about_as_long(own, longest)) {
        return arrival;
    }
    Packet& loser = take_loser(longest);
    push_to(own, arrival);
    return loser;
}

Packet& FairQueue::evict() {
    Packet& loser = take_loser(longest_flow(nullptr, nullptr));
    tidy();
    return loser;
}

inline Packet& FairQueue::take_loser(FairFlow* longest) {
    --size_;
    return *(longest != nullptr ? pop_from(*longest) : pop_express()).packet;
}

/// Null if all packets are in the express list.
inline FairFlow* FairQueue::longest_flow(FairHost* suspect_host, FairFlow* suspect) {
    if (hosts_.empty()) {
        return nullptr;
    }
    FairHost& host = *(longest_ = longest_of(longest_, suspect_host, hosts_));
    host.longest = longest_of(host.longest, &host == suspect_host ? suspect : nullptr, host.flows);
    return host.bytes != 0 ? host.longest : nullptr;
}

const Packet& FairQueue::front(Ticks /*now*/) {
    return *(express_.empty() ? next_in_turn().packets : express_).front().packet;
}

void FairQueue::forget(FairFlow& flow) {
    flow.host->longest = flow.host->longest == &flow ? nullptr : flow.host->longest;
    store_.fair_flows.remove(flow);
    --flows_;
}

void FairQueue::forget(FairHost& host) {
    longest_ = longest_ == &host ? nullptr : longest_;
    store_.fair_hosts.remove(host);
}

void FairQueue::forget_empty_flows() {
    const auto forget_if = [this](bool is_empty, auto& entry) {
        if (is_empty) {
            forget(entry);
        }
        return is_empty;
    };
    hosts_.remove_if([&](FairHost& host) {
        host.flows.remove_if([&](FairFlow& flow) { return forget_if(flow.packets.empty(), flow); });
        return forget_if(host.flows.empty(), host);
    });
    express_credit_ = size_ == 0 ? most_express_credit : express_credit_;
}

}  // namespace hoplax::sched
