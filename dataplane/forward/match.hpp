#pragma once

#include "dataplane/forward/burst.hpp"

namespace hoplax::step {

/// Which of a burst's IPv4 packets match a filter, and the first that each matches.
struct Matches {
    Matches(const Burst& burst, PacketSet among, const rules::Classifier& classifier) {
        rules::Classifier::Frames frames;
        std::size_t count = 0;
        for (const std::size_t i : among) {
            frames[count++] = {burst.data[i], EthernetHeader::size + burst.label[i].length};
        }
        frames.resize(count);
        std::array<rules::RuleIndex, burst_size> in_order;
        classifier.classify(frames, in_order);
        PacketSet found;
        const rules::RuleIndex* next = in_order.data();
        for (const std::size_t i : among) {
            rule[i] = *next++;
            found.add_if(rule[i] != rules::no_rule, i);
        }
        packets = found;
    }

    PacketSet packets;
    std::array<rules::RuleIndex, burst_size> rule;
};

}  // namespace hoplax::step
