#pragma once

#include <set>

#include "tests/unit/plain_tree.hpp"
#include "tools/sim/pool.hpp"

namespace hoplax::test {

/// A scheduler with the plain tree looking on. Each call fails the test if the two disagree.
class CheckedScheduler {
public:
    /// How often each thing happened, so that a test can tell that it did.
    using Seen = std::map<std::string_view, std::size_t>;

    CheckedScheduler(const sched::Settings& port, sched::TickRate clock,
                     std::size_t circuit_buffers, bool knows_order, Seen& seen)
        : scheduler_(port, clock, PlainQueue::cut, circuit_buffers),
          plain_(clock, knows_order),
          knows_order_(knows_order),
          buffers_(sched::class_names.size() * port.room() + circuit_buffers),
          seen_(seen) {
        plain_.set(0, 0, port);
    }

    const PlainTree& plain() const { return plain_; }
    bool empty() const { return held_.empty(); }
    sched::Ticks next_release() const { return scheduler_.next_release(); }

    /// The port, for 0.
    void set(CircuitId id, CircuitId parent, const sched::Settings& settings, sched::Ticks now) {
        if (id == 0) {
            scheduler_.configure(settings, now);
        } else {
            seen_["first circuits under load"] += !scheduler_.has_circuits() && !empty();
            scheduler_.set_circuit(id, parent, settings, now);
        }
        plain_.set(id, parent, settings);
        check_links(now);
    }

    void try_to_remove(CircuitId id, sched::Ticks now) {
        plain_.check_status(id, scheduler_.status_of(id));
        const PlainTree::Link& link = plain_.links.at(id);
        const bool is_unused = link.within == 0 && !plain_.has_children(id);
        if (scheduler_.remove_circuit(id, now)) {
            ASSERT_TRUE(is_unused);
            plain_.links.erase(id);
            seen_["last circuits under load"] += !scheduler_.has_circuits() && !empty();
        } else {
            ASSERT_TRUE(!is_unused || (link.was_flushed && !empty()));
        }
        ASSERT_EQ(scheduler_.has_circuits(), plain_.links.size() > 1);
        check_links(now);
    }

    /// A plain leaf is flushed whole, so where the order is known these must be enough for all.
    void flush(std::size_t bursts, sched::Ticks now) {
        for (; bursts != 0 && !empty(); --bursts) {
            scheduler_.flush(DropReason::port_down, now, outcome_);
            ASSERT_FALSE(outcome_.dropped.empty());
            book(0, now);
        }
        for (auto& [id, link] : plain_.links) {
            if (link.leaf) {
                link.leaf->flush(now);
            }
        }
    }

    void enqueue(std::vector<Copy> packets, std::uint64_t most_bytes, sched::Ticks now) {
        Bursts bursts;
        std::vector<Packet*> records;
        for (Copy& packet : packets) {
            packet.handle = records.emplace_back(&(records_.take() = packet));
            held_.insert(records.back());
            plain_.arrive(packet, now);
            if (knows_order_) {
                bursts[packet.circuit].push_back(packet);
            }
        }
        follow_links(bursts);
        scheduler_.enqueue(records, now, outcome_, most_bytes);
        seen_["passed"] += outcome_.sent.size();
        if (knows_order_) {
            check_arrivals(bursts, now);
        }
        book(most_bytes, now);
    }

    void dequeue(std::uint64_t most_bytes, sched::Ticks now) {
        const bool may_go = plain_.next_chance(scheduler_, now) == now;
        scheduler_.dequeue(now, outcome_, most_bytes);
        ASSERT_TRUE(outcome_.size() != 0 || !may_go) << "a link is idle";
        ASSERT_TRUE(outcome_.size() != 0 || next_release() > now) << "its caller would spin";
        for (const auto& [id, its] : knows_order_ ? fates(outcome_.sent) : Fates()) {
            plain_.check_turn(id, its, now);
        }
        book(most_bytes, now);
    }

    void check_counts() const {
        std::array<sched::Backlog, sched::class_names.size()> backlogs;
        for (const Packet* packet : held_) {
            sched::Backlog& backlog = backlogs.at(static_cast<std::size_t>(packet->traffic_class));
            backlog = {backlog.packets + 1, backlog.bytes + packet->length};
        }
        for (std::uint8_t i = 0; const auto& [packets, bytes] : backlogs) {
            const sched::Backlog told = scheduler_.backlog(sched::TrafficClass{i++});
            ASSERT_EQ(std::tie(told.packets, told.bytes), std::tie(packets, bytes));
        }
        for (const auto& [id, link] : plain_.links) {
            if (id != 0) {
                plain_.check_status(id, scheduler_.status_of(id));
            }
        }
    }

private:
    using Bursts = std::map<CircuitId, std::vector<Copy>>;
    using Fates = std::map<CircuitId, PlainPort::Fates>;

    /// The rules on arrival go by when the link is free.
    void follow_links(const Bursts& bursts) {
        for (const auto& [id, burst] : bursts) {
            plain_.links.at(id).leaf->set_free_at(scheduler_.link_free_at(id));
        }
    }

    void check_arrivals(Bursts& bursts, sched::Ticks now) {
        for (const Packet* packet : outcome_.sent) {
            std::vector<Copy>& burst = bursts.at(packet->circuit);
            PlainPort& leaf = *plain_.links.at(packet->circuit).leaf;
            const auto own = std::ranges::find(burst, packet, &Copy::handle);
            ASSERT_TRUE(own == (packet->has_deadline()
                                    ? std::ranges::find_if(burst, &Packet::has_deadline)
                                    : burst.begin()))
                << "it went before an earlier one";
            if (leaf.empty()) {
                ASSERT_TRUE(leaf.would_pass(*own, now));
            } else {
                ++seen_["overtook"];
                ASSERT_TRUE(leaf.overtakes(*own, now));
            }
            burst.erase(own);
        }
        follow_links(bursts);
        Fates drops = fates({});
        for (const auto& [id, burst] : bursts) {
            // The port's own leaf takes a burst at once, and a circuit's takes one by one.
            const std::ptrdiff_t step = id == 0 ? std::ssize(burst) : 1;
            const PlainPort::Fates& actual = drops[id];
            PlainPort::Fates expected;
            const auto victim = [&](std::size_t i) {
                return actual.at(expected.size() + i).handle;
            };
            for (auto first = burst.begin(); first != burst.end(); first += step) {
                std::ranges::copy(
                    plain_.links.at(id).leaf->enqueue({first, first + step}, now, victim),
                    std::back_inserter(expected));
            }
            ASSERT_EQ(actual, expected) << id;
        }
    }

    /// Of these, and then of the drops.
    Fates fates(std::span<Packet* const> sent) const {
        Fates all;
        for (const Packet* packet : sent) {
            all[packet->circuit].push_back({packet, std::nullopt});
        }
        for (const auto& [packets, reason] : outcome_.dropped.runs()) {
            for (const Packet* packet : packets) {
                all[packet->circuit].push_back({packet, reason});
            }
        }
        return all;
    }

    /// A record that has come out is spoilt and soon used again, as a router's is.
    void book(std::uint64_t most_bytes, sched::Ticks now) {
        ASSERT_LE(outcome_.dropped.size(), burst_size);
        plain_.send(outcome_.sent, most_bytes, now);
        const auto give_back = [&](Packet* packet) {
            ASSERT_EQ(held_.erase(packet), 1) << "it came out twice";
            records_.give_back(sched::Journey::of(*packet) = {});
        };
        std::ranges::for_each(outcome_.sent, give_back);
        for (const auto& [packets, reason] : outcome_.dropped.runs()) {
            seen_[text_of(reason).name] += packets.size();
            for (Packet* packet : packets) {
                plain_.drop(*packet, reason);
                give_back(packet);
            }
        }
        ASSERT_EQ(scheduler_.empty(), empty());
        ASSERT_LE(held_.size(), buffers_);
        check_links(now);
    }

    void check_links(sched::Ticks now) const {
        plain_.check_links(scheduler_, now);
        ASSERT_LE(next_release(), plain_.next_chance(scheduler_, now)) << "a link would be idle";
    }

    sched::Scheduler scheduler_;
    PlainTree plain_;
    bool knows_order_;
    std::size_t buffers_;
    Seen& seen_;
    sched::Outcome outcome_;
    Pool<sched::Journey> records_;
    std::set<const Packet*> held_;
};

}  // namespace hoplax::test
