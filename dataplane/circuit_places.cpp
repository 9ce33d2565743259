#include "dataplane/circuit_places.hpp"

#include <algorithm>

#include "os/error.hpp"

namespace hoplax {

std::vector<CircuitPlace> place_circuits(std::span<const CircuitPlan> plans,
                                         std::span<const std::optional<CircuitPlace>> former,
                                         const std::vector<bool>& taken, std::size_t shards) {
    const auto rate_of = [&](std::size_t i) { return plans[i].queue.rate->bits_per_second; };
    std::vector<std::uint64_t> loads(shards);
    for (std::size_t i = 0; i < plans.size(); ++i) {
        if (!plans[i].parent && former[i] && former[i]->parent == 0) {
            loads.at(former[i]->shard) += rate_of(i);
        }
    }
    std::vector<CircuitPlace> places;
    places.reserve(plans.size());
    CircuitId id = 0;
    for (std::size_t i = 0; i < plans.size(); ++i) {
        const CircuitPlace parent = plans[i].parent ? places.at(*plans[i].parent) : CircuitPlace();
        if (former[i] && former[i]->parent == parent.id) {
            places.push_back(*former[i]);
            continue;
        }
        do {
            if (++id == taken.size()) {
                throw InputError("too many former circuits still have packets; try again shortly");
            }
        } while (taken[id]);
        std::uint8_t shard = parent.shard;
        if (!plans[i].parent) {
            shard = static_cast<std::uint8_t>(std::ranges::min_element(loads) - loads.begin());
            loads[shard] += rate_of(i);
        }
        places.push_back({id, parent.id, shard});
    }
    return places;
}

}  // namespace hoplax
