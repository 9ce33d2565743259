#include "dataplane/sched/timing_wheel.hpp"

#include <gtest/gtest.h>

#include <map>

#include "tools/source/random.hpp"

namespace hoplax::test {
namespace {

/// A wheel beside a plain list of its timers. A slot is 2^16 ticks, and a turn 2^28.
class WheelTrial {
public:
    explicit WheelTrial(std::uint64_t seed)
        : random_(seed), now_(static_cast<sched::Ticks>(random_.below(1ULL << seed % 60))) {}

    /// Returns how many timers came due.
    std::size_t run() {
        for (int step = 0; step < 500 && !testing::Test::HasFailure(); ++step) {
            for (std::size_t left = random_.below(4); left != 0; --left) {
                add(static_cast<CircuitId>(1 + random_.below(100)));
            }
            check_next();
            const bool is_prompt = !due_.empty() && random_.below(2) == 0;
            now_ = is_prompt ? std::max(now_, wheel_.next()) : now_ + any_span();
            if (random_.below(5) != 0) {  // or else more come while some are overdue
                take_due();
            }
        }
        return woken_;
    }

private:
    /// From a tick to 32 turns, and often within a few slots of a whole turn.
    sched::Ticks any_span() {
        return static_cast<sched::Ticks>(random_.below(6) == 0
                                             ? (1 << 28) - (3 << 16) + random_.below(6 << 16)
                                             : 1 + random_.below(1ULL << random_.below(34)));
    }

    void add(CircuitId id) {
        if (due_.emplace(id, now_ + any_span()).second) {
            wheel_.add(id, due_[id], now_);
        }
    }

    void take_due() {
        while (const CircuitId id = wheel_.take(now_)) {
            const sched::Ticks due = wheel_.due_of(id);
            ASSERT_TRUE(due_.contains(id));
            EXPECT_EQ(due, due_[id]);
            EXPECT_LE(due, now_);
            due_.erase(id);
            ++woken_;
            if (random_.below(2) == 0) {
                add(random_.below(2) == 0 ? id : static_cast<CircuitId>(1 + random_.below(100)));
            }
        }
        EXPECT_GT(first_due(), now_) << "one was left behind";
        EXPECT_GT(wheel_.next(), now_);
        check_next();
    }

    void check_next() const {
        EXPECT_LE(wheel_.next(), first_due());
        EXPECT_EQ(wheel_.next() == sched::never, due_.empty());
    }

    sched::Ticks first_due() const {
        sched::Ticks first = sched::never;
        for (const auto& [id, due] : due_) {
            first = std::min(first, due);
        }
        return first;
    }

    Random random_;
    sched::Ticks now_;
    sched::TimingWheel wheel_;
    std::map<CircuitId, sched::Ticks> due_;
    std::size_t woken_ = 0;
};

TEST(TimingWheel, WakesEachTimerOnceAndWhenItIsDueAsAPlainListWould) {
    for (std::uint64_t seed = 0; seed < 60 && !HasFailure(); ++seed) {
        SCOPED_TRACE(seed);
        EXPECT_GT(WheelTrial(seed).run(), 300);
    }
}

TEST(TimingWheel, AsksToBeCalledOnceATurnForAFarTimerAndThenAtItsExactTime) {
    constexpr sched::Ticks due = (sched::Ticks{10} << 28) + 12'345;
    sched::TimingWheel wheel;
    wheel.add(7, due, 0);
    int calls = 0;
    sched::Ticks woken_at = 0;
    for (; wheel.next() != sched::never && calls < 100; ++calls) {
        const sched::Ticks now = wheel.next();
        woken_at = wheel.take(now) != 0 ? now : woken_at;
    }
    EXPECT_EQ(woken_at, due);
    EXPECT_EQ(calls, 11);
}

}  // namespace
}  // namespace hoplax::test
