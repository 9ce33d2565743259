// Where circuits limit nothing, a port sends as one without them does.

#include <gtest/gtest.h>

#include <deque>

#include "tests/unit/random_links.hpp"

namespace hoplax::test {
namespace {

/// Gives the same packets to a port with circuits and to one without.
class TwinPorts {
public:
    TwinPorts(RandomLinks& random, const sched::Settings& settings)
        : random_(random), with_(settings, random.clock), without_(settings, random.clock) {}

    /// Each is within the port or an earlier one, up to four deep.
    void add_circuits(CircuitId count, const sched::Settings& settings) {
        for (CircuitId id = 1; id <= count; ++id) {
            with_.scheduler.set_circuit(id, random_.below(id / 2 + 1), settings, now_);
        }
    }

    /// Returns how many were sent. `make(now)` gives the next arrival.
    template <class Make>
    std::size_t run(std::uint64_t most_bytes, Make make) {
        std::size_t sent = 0;
        for (int step = 0; step < 400 && !testing::Test::HasFailure(); ++step) {
            for (std::size_t left = step % 100 < 50 ? random_.below(6) : 0; left != 0; --left) {
                const Copy packet = make(++now_);
                EXPECT_EQ(with_.enqueue(packet, now_), without_.enqueue(packet, now_));
            }
            now_ += random_.time_of(random_.one_in(20) ? 40 : 1);
            const Port::Fates fates = without_.dequeue(now_, most_bytes);
            EXPECT_EQ(with_.dequeue(now_, most_bytes), fates);
            sent += fates[0].size();
        }
        return sent;
    }

private:
    struct Port {
        /// The numbers of the packets that were sent, and of those that were dropped.
        using Fates = std::array<std::vector<std::uint32_t>, 2>;

        Port(const sched::Settings& settings, sched::TickRate clock)
            : scheduler(settings, clock, PlainQueue::cut, 10'000) {}

        Fates enqueue(const Copy& packet, sched::Ticks now) {
            Packet* record = &records.emplace_back(packet);
            record->ports = records.size();
            scheduler.enqueue({&record, 1}, now, outcome);
            Fates fates;
            note(fates);
            return fates;
        }

        Fates dequeue(sched::Ticks now, std::uint64_t most_bytes) {
            Fates fates;
            do {
                scheduler.dequeue(now, outcome, most_bytes);
                note(fates);
            } while (outcome.size() != 0);
            return fates;
        }

        void note(Fates& fates) const {
            std::ranges::transform(outcome.sent, std::back_inserter(fates[0]), &Packet::ports);
            std::ranges::transform(outcome.dropped.packets(), std::back_inserter(fates[1]),
                                   &Packet::ports);
        }

        sched::Scheduler scheduler;
        sched::Outcome outcome;
        std::deque<sched::Journey> records;
    };

    RandomLinks& random_;
    Port with_;
    Port without_;
    sched::Ticks now_ = 0;
};

TEST(Tree, WithOnlyThePortsOwnTrafficSendsAsAPortWithoutCircuits) {
    for (std::uint64_t seed = 0; seed < 60 && !HasFailure(); ++seed) {
        SCOPED_TRACE(seed);
        RandomLinks random(seed, seed % 3 == 0);
        sched::Settings settings = random.settings(true);
        if (sched::name_of(settings.policy) == "wfq") {
            settings.overflow = sched::Overflow::tail;  // a look at its next packet brings refunds
        }
        TwinPorts twins(random, settings);
        twins.add_circuits(3, random.settings(false));
        // Fair queues and the flood watch tidy up after each take, and a tree's takes are shorter.
        const std::uint64_t most_bytes = seed % 3 == 0 ? sched::Shaper::plenty : 1;
        const auto make = [&](sched::Ticks now) { return random.packet(0, now); };
        EXPECT_GT(twins.run(most_bytes, make), 20);
    }
}

TEST(Tree, SendsTheDeadlinePacketsOfAllItsCircuitsInTheOrderOfAFullPortsPolicy) {
    for (const std::string_view policy :
         {"ml", "fifo", "lifo", "priority", "lhf", "tp", "fifo+", "hl"}) {
        for (std::uint64_t seed = 1; seed <= 4 && !HasFailure(); ++seed) {
            SCOPED_TRACE(testing::Message() << policy << ' ' << seed);
            RandomLinks random(seed, true);
            sched::Settings settings{.policy = sched::policy_named(policy).value(),
                                     .rate = Rate{16'000'000}};
            TwinPorts twins(random, settings);
            settings.rate = Rate{100'000'000'000};
            twins.add_circuits(12, settings);
            const auto make = [&](sched::Ticks now) {
                Copy packet = random.packet(random.below(13), now);
                // With several counts, hl's order changes with time, and a parent's is not exact.
                const auto hops = policy == "hl" ? seed : 1 + random.below(4);
                packet.set_deadline(now + random.time_of(100), Hops(hops), 0);
                return packet;
            };
            EXPECT_GT(twins.run(sched::Shaper::plenty, make), 50);
        }
    }
}

}  // namespace
}  // namespace hoplax::test
