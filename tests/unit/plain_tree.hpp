#pragma once

#include <gtest/gtest.h>

#include "tests/unit/plain_port.hpp"

namespace hoplax::test {

/// The oracle for a port with circuits. It is told what a scheduler did with each packet, and fails
/// the test unless the packet's own leaf would have done the same, and every link on its way had
/// time for it. Whose turn it is, it leaves open. A byte must take a whole number of ticks.
class PlainTree {
public:
    struct Link {
        CircuitId parent = 0;
        sched::Settings settings;
        /// None where the order is not known.
        std::optional<PlainPort> leaf;
        /// When it is free again if it made up for all the time that it may, and if for none.
        sched::Ticks earliest = -sched::never;
        sched::Ticks latest = -sched::never;
        /// In its own leaf and below.
        std::size_t within = 0;
        /// It lost packets to a flush, and may not know yet that it is idle.
        bool was_flushed = false;
        /// Of its own leaf.
        CircuitStatus counts;
        sched::Ticks waited = 0;

        std::uint32_t wire_size(const Packet& packet) const {
            return std::max(packet.length + settings.overhead, settings.min_frame);
        }
    };

    /// A plain leaf knows nothing of fair queues, floods or shared buffers.
    PlainTree(sched::TickRate clock, bool knows_order) : clock_(clock), knows_order_(knows_order) {}

    void set(CircuitId id, CircuitId parent, const sched::Settings& settings) {
        Link& link = links.try_emplace(id, Link{parent}).first->second;
        link.settings = settings;
        if (!settings.rate) {
            link.earliest = link.latest = -sched::never;
        }
        if (knows_order_) {
            PlainPort next(settings, clock_);
            if (link.leaf) {
                next.take_over(*link.leaf);
            }
            link.leaf = next;
        }
    }

    /// From the circuit up to the port.
    std::vector<CircuitId> path(CircuitId id) const {
        std::vector<CircuitId> ids{id};
        while (ids.back() != 0) {
            ids.push_back(links.at(ids.back()).parent);
        }
        return ids;
    }

    bool has_children(CircuitId id) const {
        return std::ranges::any_of(
            links, [id](const auto& one) { return one.first != 0 && one.second.parent == id; });
    }

    void arrive(const Packet& packet, sched::Ticks now) {
        ++links.at(packet.circuit).counts.waiting;
        for (const CircuitId id : path(packet.circuit)) {
            Link& link = links.at(id);
            if (link.within++ == 0 && !link.was_flushed) {
                link.earliest = std::max(link.earliest, now);  // idle time earns no credit
            }
        }
    }

    /// For all that left in one call, of which no more may start after `most_bytes`.
    void send(std::span<Packet* const> packets, std::uint64_t most_bytes, sched::Ticks now) {
        std::uint64_t bytes = 0;
        for (const Packet* former = nullptr; const Packet* packet : packets) {
            // Within a turn, a leaf counts the room of the links above by its own overhead.
            const bool is_rough = former != nullptr && former->circuit == packet->circuit &&
                                  has_own_overhead(packet->circuit);
            ASSERT_TRUE(bytes < most_bytes || is_rough);
            bytes += links.at(0).wire_size(*packet);
            for (const CircuitId id : path(packet->circuit)) {
                ASSERT_TRUE(charge(id, *packet, now) || is_rough) << id << " exceeds its rate";
            }
            Link& own = leave(*packet);
            own.counts.tx_packets += 1;
            own.counts.tx_bytes += own.wire_size(*packet);
            own.counts.late += packet->has_deadline() && packet->deadline < now ? 1 : 0;
            own.counts.ecn_marked += packet->actions.has(Action::mark_congestion) ? 1 : 0;
            own.waited += now - packet->arrival;
            former = packet;
        }
    }

    void drop(const Packet& packet, DropReason reason) {
        leave(packet).counts.drops.at(std::ranges::find(queue_drop_reasons, reason) -
                                      queue_drop_reasons.begin()) += 1;
        for (const CircuitId id : path(packet.circuit)) {
            links.at(id).was_flushed |= reason == DropReason::port_down;
        }
    }

    /// For what one leaf gave in one call: first those that it sent, and then the drops.
    void check_turn(CircuitId id, const PlainPort::Fates& fates, sched::Ticks now) {
        PlainPort::Fates expected;
        for (auto& leaf = links.at(id).leaf; expected.size() < fates.size();) {
            ASSERT_FALSE(leaf->empty());
            expected.push_back(leaf->take_next(now));
        }
        std::ranges::stable_partition(expected, [](const auto& fate) { return !fate.drop; });
        ASSERT_EQ(fates, expected) << id;
    }

    /// The first moment from `now` on at which some packet has all its links free.
    sched::Ticks next_chance(const sched::Scheduler& scheduler, sched::Ticks now) const {
        sched::Ticks first = sched::never;
        for (const auto& [id, link] : links) {
            if (link.counts.waiting != 0) {
                sched::Ticks free_at = std::max(now, scheduler.link_free_at(0));
                for (CircuitId on = id; on != 0; on = links.at(on).parent) {
                    free_at = std::max(free_at, scheduler.link_free_at(on));
                }
                first = std::min(first, free_at);
            }
        }
        return first;
    }

    void check_links(const sched::Scheduler& scheduler, sched::Ticks now) const {
        for (const auto& [id, link] : links) {
            const sched::Ticks free_at = std::max(scheduler.link_free_at(id), now);
            ASSERT_TRUE(free_at >= link.earliest) << id << " was charged too little";
            ASSERT_TRUE(free_at <= std::max(link.latest, now)) << id << " was charged too much";
        }
    }

    void check_status(CircuitId id, const CircuitStatus& status) const {
        const auto exact = [](const CircuitStatus& of) {
            return std::tie(of.tx_packets, of.tx_bytes, of.late, of.ecn_marked, of.drops,
                            of.waiting);
        };
        const Link& link = links.at(id);
        ASSERT_EQ(exact(status), exact(link.counts)) << id;
        // It may round down by a microsecond or so for each packet.
        const std::chrono::duration<double, std::micro> lost =
            clock_.time(link.waited) - status.waited;
        ASSERT_TRUE(lost.count() >= 0 && lost.count() <= 1.1 * status.tx_packets + 1) << id;
    }

    /// The port's is 0.
    std::map<CircuitId, Link> links;

private:
    bool has_own_overhead(CircuitId id) const {
        return std::ranges::any_of(path(id), [&](CircuitId above) {
            return sched::Framing(links.at(above).settings) !=
                   sched::Framing(links.at(id).settings);
        });
    }

    /// Returns whether it had time. Its burst is its `lead` and its `catch_up`, and for a circuit,
    /// which its parent may hold up, a full frame.
    bool charge(CircuitId id, const Packet& packet, sched::Ticks now) {
        Link& link = links.at(id);
        const sched::Settings& settings = link.settings;
        if (!settings.rate) {
            return true;
        }
        const sched::Ticks per_byte =
            8 * clock_.per_second / static_cast<std::int64_t>(settings.rate->bits_per_second);
        const sched::Ticks credit =
            clock_.ticks(settings.catch_up) + (id != 0 ? sched::full_frame * per_byte : 0);
        const sched::Ticks start = std::max(link.earliest, now - credit);
        link.earliest = start + link.wire_size(packet) * per_byte;
        link.latest = std::max(link.latest, now) + link.wire_size(packet) * per_byte;
        link.was_flushed = false;
        return start <= now + clock_.ticks(settings.lead);
    }

    Link& leave(const Packet& packet) {
        for (const CircuitId id : path(packet.circuit)) {
            --links.at(id).within;
        }
        Link& own = links.at(packet.circuit);
        --own.counts.waiting;
        return own;
    }

    sched::TickRate clock_;
    bool knows_order_;
};

}  // namespace hoplax::test
