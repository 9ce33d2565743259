#include "dataplane/forward/match.hpp"

#include <utility>

#include "dataplane/wire/filter_view.hpp"

namespace hoplax::step {
namespace {

using InOrder = std::array<rules::RuleIndex, burst_size>;

void classify_ipv6(const Burst& burst, PacketSet among, const rules::Classifier& classifier,
                   InOrder& first) {
    // Behind more than this, the classifier could read past the end of the buffer.
    constexpr std::size_t most_skipped = 1024;
    std::array<FilterView, burst_size> views;
    rules::Classifier::Frames frames;
    rules::Classifier::Frames safe;
    for (const std::size_t i : among) {
        const auto whole = burst.frame(i).bytes();
        const auto seen = views[i].open(whole);
        frames.push_back(seen);
        safe.push_back(whole.size() - seen.size() > most_skipped ? whole : seen);
    }
    classifier.classify(safe, first);
    std::size_t next = 0;
    for (const std::size_t i : among) {
        if (safe[next].size() != frames[next].size()) [[unlikely]] {
            first[next] = classifier.interpret_all(frames[next]);
        }
        views[i].close();
        ++next;
    }
}

}  // namespace

Matches::Matches(const Burst& burst, PacketSet among, const rules::Classifier& classifier) {
    InOrder in_order;
    if (classifier.family() == Family::ipv6) {
        classify_ipv6(burst, among, classifier, in_order);
    } else {
        rules::Classifier::Frames frames;
        std::size_t count = 0;
        for (const std::size_t i : among) {
            frames[count++] = {burst.data[i], EthernetHeader::size + burst.metadata[i].length};
        }
        frames.resize(count);
        classifier.classify(frames, in_order);
    }
    PacketSet found;
    const rules::RuleIndex* next = in_order.data();
    for (const std::size_t i : among) {
        rule[i] = *next++;
        found.add_if(rule[i] != rules::no_rule, i);
    }
    packets = found;
}

}  // namespace hoplax::step
