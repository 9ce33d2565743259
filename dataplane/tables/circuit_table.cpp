#include "dataplane/tables/circuit_table.hpp"

#include <stdexcept>

namespace hoplax {
namespace {

std::uint32_t trie_value_for(CircuitTable::Target target, std::uint32_t rank) {
    if (target.circuit >= circuit_ids || target.shard >= CircuitTable::max_shards) {
        throw std::out_of_range("a circuit's number or shard is beyond what its table holds");
    }
    return CircuitTable::Match::of(target, rank).bits;
}

std::vector<PrefixValue> trie_values_for(std::span<const CircuitTable::Entry> entries,
                                         CircuitTable::Direction wanted) {
    std::vector<PrefixValue> values;
    for (const auto& [prefix, direction, target] : entries) {
        if (direction == wanted) {
            values.push_back({prefix, trie_value_for(target, prefix.length + 1)});
        }
    }
    return values;
}

}  // namespace

CircuitTable::CircuitTable(std::span<const Entry> entries, Target fallback)
    : CircuitTable(trie_values_for(entries, Direction::to),
                   trie_values_for(entries, Direction::from), fallback) {}

CircuitTable::CircuitTable(std::span<const PrefixValue> to, std::span<const PrefixValue> from,
                           Target fallback)
    : fallback_(fallback),
      ipv4_{{to, trie_value_for(fallback, 0)}, {from, trie_value_for(fallback, 0)}},
      ipv6_{{to, trie_value_for(fallback, 0)}, {from, trie_value_for(fallback, 0)}} {}

CircuitTable::Target CircuitTable::find(const IpAddress& source,
                                        const IpAddress& destination) const {
    const auto find_in = [&](const auto& tries) {
        return Match::better({tries.to.find(destination)}, {tries.from.find(source)}).target();
    };
    return destination.is_ipv6() ? find_in(ipv6_) : find_in(ipv4_);
}

}  // namespace hoplax
