#include "control/streams/reservable_circuits.hpp"

namespace hoplax::streams {

ReservableCircuits::ReservableCircuits(const std::vector<CircuitConfig>& circuits) {
    struct Draft {
        std::size_t first = 0;
        std::vector<CircuitTable::Entry> entries;
        CircuitTable::Target fallback;
        bool is_needed = false;
    };
    std::map<InterfaceIndex, Draft> drafts;
    std::map<PortIndex, std::size_t> firsts;
    // For each circuit, the first of `all_` that its packets meet.
    std::vector<std::optional<std::size_t>> nearest;
    for (const CircuitConfig& circuit : circuits) {
        Draft& draft = drafts[circuit.interface];
        draft.first = firsts.try_emplace(circuit.port, all_.size()).first->second;
        std::optional<std::size_t> met = circuit.parent ? nearest[*circuit.parent] : std::nullopt;
        if (circuit.reservable) {
            all_.push_back({nearest.size(), circuit.reservable->of(circuit.queue.rate).value(),
                            sched::Framing(circuit.queue), met});
            met = all_.size() - 1;
        }
        nearest.push_back(met);
        draft.is_needed |= met.has_value();
        // One that meets none is entered too, since it hides any shorter prefix.
        const CircuitTable::Target target{met ? static_cast<CircuitId>(*met - draft.first + 1) : 0};
        for (const Prefix& prefix : circuit.to) {
            draft.entries.push_back({prefix, CircuitTable::Direction::to, target});
        }
        for (const Prefix& prefix : circuit.from) {
            draft.entries.push_back({prefix, CircuitTable::Direction::from, target});
        }
        draft.fallback = circuit.is_whole_vlan ? target : draft.fallback;
    }
    for (const auto& [interface, draft] : drafts) {
        if (draft.is_needed) {
            finders_.emplace(interface, Finder{draft.first, {draft.entries, draft.fallback}});
        }
    }
}

std::vector<std::size_t> ReservableCircuits::crossed_by(const StreamKey& key,
                                                        InterfaceIndex out) const {
    const auto finder = finders_.find(out);
    const CircuitId found = finder == finders_.end()
                                ? 0
                                : finder->second.table.find(key.source, key.destination).circuit;
    if (found == 0) {
        return {};
    }
    std::vector<std::size_t> crossed{finder->second.first + found - 1};
    while (const auto above = all_[crossed.back()].above) {
        crossed.push_back(*above);
    }
    return crossed;
}

}  // namespace hoplax::streams
