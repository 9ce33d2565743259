// Random trees, traffic and reloads, with the plain tree looking on.

#include "tests/unit/checked_scheduler.hpp"
#include "tests/unit/random_links.hpp"

namespace hoplax::test {
namespace {

class TreeTrial {
public:
    /// Unless it is plain, it has fair queues, flow isolation and few buffers.
    TreeTrial(std::uint64_t seed, bool is_plain, CheckedScheduler::Seen& seen)
        : random_(seed, is_plain),
          is_plain_(is_plain),
          is_mostly_best_effort_(seed >= 60),
          most_circuits_(seed % 3 == 0 ? 1 + seed % 2 : 12),
          seen_(seen),
          tree_(random_.settings(true), random_.clock, is_plain ? 10'000 : seed % 7 * 10, is_plain,
                seen) {}

    /// Two busy spells, each with a quiet one after it, and then until all is sent.
    void run() {
        for (std::size_t i = 1; i < most_circuits_; ++i) {
            add_circuit();
        }
        for (int step = 0; (step < 400 || !tree_.empty()) && !testing::Test::HasFailure(); ++step) {
            ASSERT_LT(step, 20'000) << "packets are stuck";
            const bool is_busy = step < 400 && step % 200 < 120;
            if (is_busy && random_.one_in(2)) {
                arrive(random_.one_in(12) ? (is_plain_ ? 30 : burst_size) : 1 + random_.below(3));
            }
            if (step < 400 && random_.one_in(8)) {
                reload();
            }
            pass_time(is_busy);
            if (random_.one_in(32)) {
                tree_.check_counts();
            }
        }
        tree_.check_counts();
    }

private:
    const auto& links() const { return tree_.plain().links; }

    /// Or the port.
    CircuitId any_circuit() {
        return std::next(links().begin(), static_cast<int>(random_.below(links().size())))->first;
    }

    void add_circuit() {
        const auto id = static_cast<CircuitId>(1 + random_.below(most_circuits_));
        const CircuitId parent = any_circuit();
        const std::size_t depth = tree_.plain().path(parent).size();
        if (!links().contains(id) && depth <= max_circuit_depth) {
            seen_["four deep"] += depth == max_circuit_depth;
            tree_.set(id, parent, random_.settings(false), now_);
        }
    }

    void reload() {
        const CircuitId id = any_circuit();
        const PlainTree::Link& link = links().at(id);
        if (const std::uint64_t what = random_.below(24); what < 8) {
            sched::Settings settings = what < 4 ? link.settings : random_.settings(id == 0);
            random_.resize(settings, id == 0);
            seen_["changes under load"] += link.within != 0;
            tree_.set(id, link.parent, settings, now_);
        } else if (what < 14) {
            add_circuit();
        } else if (what == 14) {
            // The port may come back before all is gone.
            tree_.flush(is_plain_ || random_.one_in(3) ? 1000 : 2, now_);
        } else if (id != 0) {
            tree_.try_to_remove(id, now_);
            leaving_ = links().contains(id) ? id : 0;
        }
    }

    void arrive(std::size_t count) {
        if (!links().contains(busiest_) || random_.one_in(2)) {
            busiest_ = any_circuit();
        }
        const bool is_mixed = random_.one_in(2);
        // So that a deadline packet may find only best effort waiting,
        const bool has_few_deadlines = is_mostly_best_effort_ && !random_.one_in(6);
        now_ += is_mostly_best_effort_ ? random_.time_of(20) : 0;  // and room on its links
        std::vector<Copy> burst;
        while (burst.size() < count) {
            const CircuitId id = is_mixed ? any_circuit() : busiest_;
            burst.push_back(random_.packet(id != leaving_ ? id : 0, now_));
            if (has_few_deadlines) {
                burst.back().clear_deadline();
            }
        }
        tree_.enqueue(burst, random_.one_of<std::uint64_t>({0, 200, sched::Shaper::plenty}), now_);
    }

    /// The caller comes on time, early or late, and its device may have little room.
    void pass_time(bool is_busy) {
        if (!tree_.empty() && random_.one_in(is_busy ? 4 : 2)) {
            now_ = std::max(now_, tree_.next_release());
        } else {
            now_ += random_.time_of(random_.one_in(is_busy ? 40 : 3) ? 100 : 1);
        }
        now_ += random_.one_in(150) ? random_.clock.per_second / 5 : 0;
        tree_.dequeue(random_.one_in(4) ? 200 : sched::Shaper::plenty, now_);
        if (leaving_ != 0 && links().at(leaving_).within == 0) {
            tree_.try_to_remove(std::exchange(leaving_, 0), now_);
        }
    }

    RandomLinks random_;
    bool is_plain_;
    bool is_mostly_best_effort_;
    std::size_t most_circuits_;
    CheckedScheduler::Seen& seen_;
    CheckedScheduler tree_;
    CircuitId busiest_ = 0;
    /// It gets no more packets, and is removed once it has drained.
    CircuitId leaving_ = 0;
    sched::Ticks now_ = 0;
};

void try_trees(bool are_plain, std::initializer_list<std::string_view> events) {
    CheckedScheduler::Seen seen;
    for (std::uint64_t seed = 0; seed < 100 && !testing::Test::HasFailure(); ++seed) {
        SCOPED_TRACE(seed);
        TreeTrial(seed, are_plain, seen).run();
    }
    for (const auto* what : {"passed", "four deep", "changes under load", "port_down", "queue_full",
                             "first circuits under load", "last circuits under load"}) {
        EXPECT_GT(seen[what], 2) << what;
    }
    for (const std::string_view what : events) {
        EXPECT_GT(seen[what], 2) << what;
    }
}

TEST(Tree, KeepsEachLeafsOrderAndEachRateAndLeavesNoLinkIdleThroughReloads) {
    try_trees(true, {"expired", "max_wait", "shed", "overtook"});
}

TEST(Tree, AccountsForEveryPacketWithFairQueuesFloodsAndFewBuffers) {
    try_trees(false, {"codel", "over_share"});
}

}  // namespace
}  // namespace hoplax::test
