#include "dataplane/forward/steps.hpp"

namespace hoplax::step {
namespace {

void send_to(Packet& packet, CircuitTable::Target target) {
    packet.circuit = target.circuit;
    packet.transmit_queue = target.shard;
}

/// Returns the packets that are left, for want of any prefix of their family.
template <Family family>
[[gnu::always_inline]] inline PacketSet match_prefixes(const Burst& burst, PacketSet packets,
                                                       const CircuitTable::Tries<family>& tries) {
    using Trie = PrefixTrie<family>;
    using Match = CircuitTable::Match;
    if (packets.empty() || (tries.to.empty() && tries.from.empty())) {
        return packets;
    }
    const auto by_destination = [&burst, to = tries.to.view()](std::size_t i) -> Match {
        if constexpr (family == Family::ipv4) {
            return {to.find({burst.destination[i]})};
        } else {
            return {to.find(Trie::address_at(burst.frame(i).ipv6().data() + 24))};
        }
    };
    const auto by_source = [&burst, from = tries.from.view()](std::size_t i) -> Match {
        const IpHeader ip(family, burst.data[i] + EthernetHeader::size);
        return {from.find(Trie::address_at(ip.addresses().data()))};
    };
    const auto send_each = [&](auto match) __attribute__((always_inline)) {
        // A loop of nothing but look-ups has more of their misses under way at once.
        std::array<Match, burst_size> found;
        packets.for_each([&](std::size_t i)
                             __attribute__((always_inline)) { found[i] = match(i); });
        packets.for_each([&](std::size_t i) __attribute__((always_inline)) {
            send_to(burst.packet(i), found[i].target());
        });
    };
    if (tries.from.empty()) {
        send_each(by_destination);
    } else if (tries.to.empty()) {
        send_each(by_source);
    } else {
        send_each([&](std::size_t i) { return Match::better(by_destination(i), by_source(i)); });
    }
    return {};
}

}  // namespace

[[gnu::noinline, gnu::flatten]] void find_circuits(const Burst& burst, PacketSet packets,
                                                   const CircuitTable& table) {
    const PacketSet unmatched = (packets - burst.ipv4 - burst.ipv6) |
                                match_prefixes(burst, packets & burst.ipv4, table.ipv4()) |
                                match_prefixes(burst, packets & burst.ipv6, table.ipv6());
    unmatched.for_each(
        [&, fallback = table.fallback()](std::size_t i) { send_to(burst.packet(i), fallback); });
    // Only Linux sends the control class, and none of its packets counts as everyday.
    for (const std::size_t i : packets - burst.everyday) {
        if (Packet& packet = burst.packet(i);
            packet.traffic_class == sched::TrafficClass::control) {
            send_to(packet, {});
        }
    }
}

}  // namespace hoplax::step
