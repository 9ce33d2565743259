#include "dataplane/forward/steps.hpp"

namespace hoplax::step {
namespace {

using Matches = std::array<rules::RuleIndex, burst_size>;

/// The first rule for each of the packets, in their order.
Matches match(const Burst& burst, PacketSet packets, const rules::Classifier& classifier) {
    rules::Classifier::Frames frames;
    std::size_t count = 0;
    for (const std::size_t i : packets) {
        frames[count++] = {burst.data[i], EthernetHeader::size + burst.label[i].length};
    }
    frames.resize(count);
    Matches first;
    classifier.classify(frames, first);
    return first;
}

bool has_room(Burst& burst, std::size_t i, const MarkAction& action, const Interfaces& interfaces) {
    const std::size_t length = burst.label[i].length;
    Counters& counters = *burst.counters;
    if (length > action.max_size) [[unlikely]] {
        counters[Tally::unmarked_max_size] += 1;
    } else if (length + Option::size > interfaces[burst.out[i]].mtu.load(std::memory_order_relaxed))
        [[unlikely]] {
        counters[Tally::unmarked_mtu] += 1;
    } else if (!burst.frame(i).has_room_for_option()) [[unlikely]] {
        counters[Tally::unmarked_full_header] += 1;
    } else {
        return true;
    }
    return false;
}

void mark(Burst& burst, std::size_t i, const MarkAction& action, ShortNtp now, HopTable& hops) {
    // The count includes this router, which is about to lower it.
    const Hops count =
        action.hops ? *action.hops : Hops(hops.routers_to(Ipv4Address(burst.destination[i])) + 1);
    const Option option{action.flags, count, now + action.deadline};
    Frame frame = burst.frame(i);
    burst.note_option(i, frame.add_option(option), option);
    burst.data[i] = frame.data;
    burst.label[i].length += Option::size;
}

}  // namespace

void apply_rules(Burst& burst, ForwardingTables& tables) {
    Edge* edge = burst.in->edge.get();
    const PacketSet plain = burst.forwarding - burst.with_option;
    if (edge == nullptr || edge->classifier == nullptr || plain.empty()) {
        return;
    }
    const Matches matches = match(burst, plain, *edge->classifier);
    const rules::RuleIndex* next = matches.data();
    Matches rule;
    PacketSet matched;
    for (const std::size_t i : plain) {
        rule[i] = *next++;
        matched.add_if(rule[i] != rules::no_rule, i);
    }
    const MarkAction* actions = edge->marks.data();
    PacketSet chosen = matched;
    for (const std::size_t i : matched) {
        if (!has_room(burst, i, actions[rule[i]], tables.interfaces)) {
            chosen.remove(i);
        }
    }
    const PacketSet excess = edge->policer.excess_among(
        chosen,
        [&](std::size_t i) { return burst.label[i].length + static_cast<int>(Option::size); },
        burst.now.ticks);
    const ShortNtp now = burst.now.short_ntp();
    for (const std::size_t i : chosen - excess) {
        mark(burst, i, actions[rule[i]], now, tables.hops);
    }
    (*burst.counters)[Tally::unmarked_rate] += excess.size();
    (*burst.counters)[Tally::marked] += (chosen - excess).size();
}

}  // namespace hoplax::step
