#include "dataplane/forward/route_multicast.hpp"

#include "dataplane/plan.hpp"

namespace hoplax::step {
namespace {

using Tree = MulticastTable::Entry;

/// Null if the packet has no route from where it came in.
const Tree* tree_of(Burst& burst, std::size_t i, const MulticastTable& table) {
    const IpHeader ip = burst.ip(i);
    const MulticastTable::Entries* trees = table.find(ip.destination(), ip.source());
    if (trees == nullptr) {
        return nullptr;
    }
    const auto own = std::ranges::find(*trees, burst.ingress_of(i).interface->index, &Tree::in);
    if (own != trees->end()) {
        return &*own;
    }
    // A routing daemon wants to hear of such packets, and so does a member on this router.
    if (!trees->front().is_in_linux && !trees->front().has_member) {
        burst.drop(i, DropReason::wrong_interface);
    }
    return nullptr;
}

/// Of the branches that such a packet takes. None if there is none.
std::optional<std::uint16_t> least_mtu_of(const Tree& tree, std::uint8_t ttl,
                                          const Interfaces& interfaces) {
    std::optional<std::uint16_t> least;
    for (const auto [out, threshold] : tree.branches) {
        if (ttl > threshold) {
            least = std::min(least.value_or(max_mtu),
                             interfaces[out].mtu.load(std::memory_order_relaxed));
        }
    }
    return least;
}

/// Routing daemons take a route for unused, and remove it, unless Linux counts packets on it.
bool is_due_for_a_sample(const Tree& tree, sched::Ticks now) {
    if (!tree.is_in_linux || tree.next_sample.load(std::memory_order_relaxed) > now) {
        return false;
    }
    tree.next_sample.store(now + router_tick_rate.ticks(std::chrono::seconds(1)),
                           std::memory_order_relaxed);
    return true;
}

}  // namespace

void route_multicast(Burst& burst, const MulticastTable& table, const Interfaces& interfaces,
                     PacketSet detoured) {
    for (const std::size_t i : (burst.ip_multicast & burst.punted) - burst.tagged) {
        const Tree* tree = tree_of(burst, i, table);
        const auto mtu =
            tree != nullptr ? least_mtu_of(*tree, burst.ip(i).ttl(), interfaces) : std::nullopt;
        if (!mtu) {
            continue;
        }
        burst.packet(i).mtu = *mtu;
        if (tree->is_in_linux && (detoured.has(i) || burst.packet(i).length > *mtu)) {
            burst.punt(i, detoured.has(i) ? PuntReason::detour : PuntReason::too_big);
        } else if (!detoured.has(i)) {
            burst.tree[i] = tree;
            burst.branching.add(i);
            if (!tree->has_member && !is_due_for_a_sample(*tree, burst.now.ticks)) {
                burst.punted.remove(i);
            }
        }
    }
}

}  // namespace hoplax::step
