// What circuits with steady backlogs get, against the fluid model and against the formula.

#include <gtest/gtest.h>

#include <deque>

#include "tests/unit/fluid_tree.hpp"
#include "tests/unit/random_links.hpp"

namespace hoplax::test {
namespace {

using namespace std::chrono_literals;

/// A port whose packets come back to their circuits as soon as they are sent.
class BusyTree {
public:
    BusyTree(const sched::Settings& port, sched::TickRate clock)
        : scheduler(port, clock, {}, 10'000), clock_(clock) {}

    void add_backlog(CircuitId id, std::uint16_t length, bool has_deadline) {
        Packet* packet = &records_.emplace_back();
        packet->clear_deadline();
        packet->circuit = id;
        packet->length = length;
        if (has_deadline) {
            packet->set_deadline(sched::Ticks{1} << 54, Hops(1), 0);
            packet->tos = 46 << 2;
        }
        scheduler.enqueue({&packet, 1}, now, outcome_);
    }

    /// Returns how many packets each leaf sent. The caller is `late()` each time that it has slept.
    template <class Late>
    std::map<CircuitId, double> run_for(double seconds, std::uint64_t most_bytes, Late late) {
        std::map<CircuitId, double> counts;
        const sched::Ticks end = now + std::llround(seconds * clock_.per_second);
        for (sched::Outcome again; scheduler.next_release() < end;) {
            now = scheduler.next_release() > now ? scheduler.next_release() + late() : now;
            scheduler.dequeue(now, outcome_, most_bytes);
            for (const Packet* packet : outcome_.sent) {
                ++counts[packet->circuit];
            }
            scheduler.enqueue(outcome_.sent, now, again);
        }
        now = std::max(now, end);
        return counts;
    }

    std::map<CircuitId, double> run_for(double seconds) {
        return run_for(seconds, sched::Shaper::plenty, [] { return 0; });
    }

    sched::Scheduler scheduler;
    sched::Ticks now = 0;

private:
    sched::TickRate clock_;
    std::deque<sched::Journey> records_;
    sched::Outcome outcome_;
};

class ShareTrial {
public:
    explicit ShareTrial(std::uint64_t seed) : random_(seed, true), mixes_lengths_(seed % 3 == 0) {
        // Each link sets aside a part of what it may promise for each of its children.
        std::vector<double> unpromised{0.9 * port_rate_};
        std::vector<std::size_t> depths{0};
        fluid_.links.push_back({.rate = port_rate_});
        for (std::size_t left = 2 + random_.below(12); left != 0; --left) {
            std::size_t parent = random_.below(depths.size());
            parent = depths[parent] < max_circuit_depth ? parent : 0;
            const double rate = fluid_.links[parent].rate * (0.1 + 1.1 * random_.uniform());
            const double promise = std::min(unpromised[parent], 0.9 * rate) * random_.uniform();
            unpromised[parent] -= promise;
            unpromised.push_back(promise);
            depths.push_back(depths[parent] + 1);
            fluid_.links.push_back({parent, rate, random_.one_in(2) ? promise : 0});
        }
        for (std::size_t id = 0; id < depths.size(); ++id) {
            if (id + 1 == depths.size() || !random_.one_in(id == 0 ? 1 + seed % 2 : 3)) {
                fluid_.links[id].backlog = FluidTree::Backlog::best_effort;
            }
        }
        if (random_.one_in(2)) {
            fluid_.links[random_.below(depths.size())].backlog = FluidTree::Backlog::deadline;
        }
    }

    void run() {
        BusyTree tree(settings_of(fluid_.links[0]), random_.clock);
        std::vector<std::uint16_t> lengths;
        for (CircuitId id = 0; const FluidTree::Link& link : fluid_.links) {
            lengths.push_back(mixes_lengths_ ? random_.one_of({200, 576, 1500}) : length_);
            if (id != 0) {
                tree.scheduler.set_circuit(id, link.parent, settings_of(link), 0);
            }
            for (std::size_t i = 0; i < 2 * burst_size && link.backlog != FluidTree::Backlog::none;
                 ++i) {
                tree.add_backlog(id, lengths[id], link.backlog == FluidTree::Backlog::deadline);
            }
            ++id;
        }
        const std::vector<double> shares = fluid_.shares();
        const double seconds = 6000 / shares[0];
        const std::uint64_t most_bytes = random_.one_in(3) ? 200 : sched::Shaper::plenty;
        const std::uint64_t most_late =
            random_.one_in(2) ? 1 : random_.clock.per_second * std::min(1e-3, 10 / port_rate_);
        const auto late = [&] { return static_cast<sched::Ticks>(random_.below(most_late)); };
        tree.run_for(seconds / 10, most_bytes, late);
        std::map<CircuitId, double> counts = tree.run_for(seconds, most_bytes, late);
        for (auto& [id, count] : counts) {
            count *= (lengths[id] + 38.0) / (length_ + 38.0);
        }
        for (std::size_t id = shares.size(); id-- != 0;) {
            const FluidTree::Link& link = fluid_.links[id];
            const double rate = counts[id] / seconds;
            const double few_packets = 4 / seconds;
            EXPECT_GE(rate, 0.99 * fluid_.least(id) - few_packets) << id;
            EXPECT_NEAR(rate, shares[id], 0.01 * link.rate + few_packets) << id;
            counts[link.parent] += id != 0 ? counts[id] : 0;
        }
    }

private:
    sched::Settings settings_of(const FluidTree::Link& link) {
        sched::Settings settings{
            .policy = sched::Policy(random_.below(sched::Policies::names.size())),
            .best_effort_share = 0,
            .best_effort_aqm = sched::Aqm::none,
            .overhead = mixes_lengths_ ? 38 : random_.one_of({38U, 38U, 0U, 60U}),
            .lead = random_.lead};
        const double bits = 8.0 * std::max(length_ + settings.overhead, settings.min_frame);
        settings.rate = Rate{static_cast<std::uint64_t>(link.rate * bits)};
        if (link.min_rate * bits >= 1) {
            settings.min_rate = Rate{static_cast<std::uint64_t>(link.min_rate * bits)};
        }
        return settings;
    }

    RandomLinks random_;
    /// Either the leaves' packets differ in length, or the links in their overhead.
    bool mixes_lengths_;
    /// Of the packets that the model counts.
    std::uint16_t length_ = mixes_lengths_ ? 1500 : random_.one_of({40, 200, 576, 1500});
    /// In packets a second.
    double port_rate_ = 300 * std::pow(3000, random_.uniform());
    FluidTree fluid_;
};

TEST(TreeRates, AreThoseOfTheFluidModelAndKeepEachMinRate) {
    for (std::uint64_t seed = 0; seed < 60 && !HasFailure(); ++seed) {
        SCOPED_TRACE(seed);
        ShareTrial(seed).run();
    }
}

/// Within a faster circuit and a port, each with another overhead.
void add_nested_line(BusyTree& tree, std::uint64_t rate, std::uint16_t length) {
    const sched::Settings line{.best_effort_aqm = sched::Aqm::none, .rate = Rate{rate}};
    tree.scheduler.set_circuit(1, 0, {.rate = Rate{3 * rate}, .overhead = 60}, 0);
    tree.scheduler.set_circuit(2, 1, line, 0);
    for (std::size_t i = 0; i < 2 * burst_size; ++i) {
        tree.add_backlog(2, length, false);
    }
}

TEST(TreeRates, CountPaddingAndOverheadOnce) {
    for (const auto& [length, on_wire] : {std::pair{36, 84}, {46, 84}, {200, 238}, {1500, 1538}}) {
        BusyTree tree({.rate = Rate{100'000'000}, .overhead = 4}, router_tick_rate);
        add_nested_line(tree, 8'000'000, length);
        EXPECT_NEAR(tree.run_for(2000 * on_wire / 1e6)[2], 2000, 2) << length;
    }
}

TEST(TreeRates, HoldFrom64KbitTo100GbitPastFourGigabytesAndAfterADayIdle) {
    for (const std::uint64_t rate : {64'000ULL, 1'000'000'000ULL, 100'000'000'000ULL}) {
        SCOPED_TRACE(rate);
        BusyTree tree({}, router_tick_rate);
        const double each = 8 * 65'038.0 / static_cast<double>(rate);
        // At the lowest rate, 4 GB would take six days of the wheel's turns.
        const int count = rate < 1'000'000 ? 200 : 70'000;
        add_nested_line(tree, rate, 65'000);
        EXPECT_NEAR(tree.run_for(count * each)[2], count, 2);
        EXPECT_NEAR(tree.scheduler.status_of(2).tx_bytes, count * 65'038.0, 2 * 65'038);

        for (sched::Outcome outcome; !tree.scheduler.empty();) {
            tree.scheduler.flush(DropReason::port_down, tree.now, outcome);
        }
        tree.now += router_tick_rate.ticks(24h);
        for (std::size_t i = 0; i < burst_size; ++i) {
            tree.add_backlog(2, 65'000, false);
        }
        EXPECT_NEAR(tree.run_for(200 * each)[2], 200, 1);
    }
}

}  // namespace
}  // namespace hoplax::test
