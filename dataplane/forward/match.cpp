#include "dataplane/forward/match.hpp"

#include <utility>

#include "dataplane/wire/filter_view.hpp"

namespace hoplax::step {
namespace {

/// For IPv6 packets whose extension headers must be hidden from the filters meanwhile.
[[gnu::noinline]] PacketSet match_through_views(Burst& burst, PacketSet packets,
                                                const rules::Classifier& classifier) {
    // Behind more than this, the classifier could read past the end of the buffer.
    constexpr std::size_t most_skipped = 1024;
    Burst::Column<FilterView> views;
    Burst::Column<std::uint8_t*> data;
    Burst::Column<std::uint32_t> size;
    PacketSet safe = packets;
    PacketSet found;
    for (const std::size_t i : packets) {
        const auto seen = views[i].open(burst.frame(i).bytes());
        size[i] = static_cast<std::uint32_t>(seen.size());
        data[i] = burst.data[i] + (burst.frame_size[i] - size[i]);
        if (burst.frame_size[i] - size[i] > most_skipped) [[unlikely]] {
            safe.remove(i);
            burst.rule[i] = classifier.interpret_all(seen);
            found.add_if(burst.rule[i] != rules::no_rule, i);
        }
    }
    if (!safe.empty()) {
        found = found | classifier.classify({data, size, safe}, burst.rule);
    }
    for (const std::size_t i : packets) {
        views[i].close();
    }
    return found;
}

void match_with(Burst& burst, PacketSet packets, const rules::Classifier* classifier) {
    if (classifier == nullptr || packets.empty()) {
        return;
    }
    const bool needs_views = classifier->family() == Family::ipv6 &&
                             !(packets - (burst.simple - burst.with_option)).empty();
    burst.matching =
        burst.matching |
        (needs_views ? match_through_views(burst, packets, *classifier)
                     : classifier->classify({burst.data, burst.frame_size, packets}, burst.rule));
}

}  // namespace

void match(Burst& burst, PacketSet packets) {
    packets = packets - burst.tried;
    if (packets.empty()) {
        return;
    }
    burst.tried = burst.tried | packets;
    burst.matching = burst.matching - packets;
    for (const Family family : families) {
        // VLANs with the same filters are matched at once, since a classifier likes large bursts.
        const rules::Classifier* classifier = nullptr;
        PacketSet alike;
        for (const Burst::Ingress& in : burst.ingresses) {
            const rules::Classifier* its =
                in.policy != nullptr ? in.policy->rules.filters[family].get() : nullptr;
            if (its != classifier && its != nullptr) {
                match_with(burst, std::exchange(alike, {}) & packets & burst.of(family),
                           std::exchange(classifier, its));
            }
            alike = its != nullptr ? alike | in.packets : alike;
        }
        match_with(burst, alike & packets & burst.of(family), classifier);
    }
}

}  // namespace hoplax::step
