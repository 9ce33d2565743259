#include "dataplane/forward/instant.hpp"
#include "tests/unit/plain_queue.hpp"
#include "tests/unit/testing.hpp"
#include "tools/source/random.hpp"

namespace hoplax::test {
namespace {

/// Random traffic on the router's clock, which starts just before the deadlines wrap.
class OrderTrial {
public:
    OrderTrial(const sched::Settings& settings, std::uint64_t seed)
        : random_(seed), seed_(seed), scheduler_(settings, router_tick_rate), plain_(settings) {}

    void arrive() {
        sched::Packet packet{};
        packet.handle = reinterpret_cast<void*>(++arrivals_);  // NOLINT(performance-no-int-to-ptr)
        packet.arrival = now_.ticks;
        packet.length = static_cast<std::uint16_t>(40 + random_.below(200));
        packet.traffic_class = sched::TrafficClass::deadline;
        packet.hops =
            static_cast<std::int8_t>(seed_ % 2 == 0 ? random_.below(256) : random_.below(5));
        packet.discard_expired = random_.below(2) == 0;
        packet.minimum_laxity = random_.below(8) == 0;
        packet.deadline = now_.widen(now_.short_ntp() + ShortNtp::Duration(laxity()));
        scheduler_.enqueue({&packet, 1}, now_.ticks, outcome_);
        ASSERT_EQ(outcome_.dropped.empty(), plain_.push(packet));
    }

    void pass_time() {
        // Whole units of the option make ties, and fractions of them test the rounding.
        const auto step = static_cast<sched::Ticks>(seed_ % 3 == 0 ? random_.below(3) << 16
                                                                   : random_.below(3 << 16));
        now_ = {now_.ticks + step, now_.ntp + static_cast<std::uint64_t>(step)};
        scheduler_.dequeue(now_.ticks, outcome_);
        std::size_t sent = 0;
        std::size_t dropped = 0;
        while (sent + dropped < outcome_.sent.size() + outcome_.dropped.size()) {
            const sched::Packet expected = plain_.pop(now_.ticks);
            if (plain_.discards(expected, now_.ticks, router_tick_rate)) {
                ASSERT_LT(dropped, outcome_.dropped.size());
                ASSERT_EQ(outcome_.dropped[dropped++].packet.handle, expected.handle);
            } else {
                ASSERT_LT(sent, outcome_.sent.size());
                ASSERT_EQ(outcome_.sent[sent++].handle, expected.handle);
            }
        }
        ASSERT_EQ(scheduler_.empty(), plain_.empty());
    }

    void run() {
        for (int step = 0; (step < 1500 || !plain_.empty()) && !testing::Test::HasFatalFailure();
             ++step) {
            for (auto count = step < 1500 && step % 500 < 200 ? random_.below(3) : 0; count > 0;
                 --count) {
                arrive();
            }
            pass_time();
        }
        EXPECT_LT(now_.short_ntp().bits(), 1'000'000) << "the clock has wrapped";
    }

private:
    std::int64_t laxity() {
        switch (seed_ % 5) {
            case 0:
                return static_cast<std::int32_t>(random_.below(1ULL << 32));
            case 1:
                return 120 * static_cast<std::int64_t>(random_.below(4));  // a few budgets
            case 2:
                return 2000 - static_cast<std::int64_t>(arrivals_ * 3);  // ever earlier
            default:
                return static_cast<std::int64_t>(random_.below(200)) - 40;
        }
    }

    Random random_;
    std::uint64_t seed_;
    sched::Scheduler scheduler_;
    PlainQueue plain_;
    sched::Outcome outcome_;
    std::uintptr_t arrivals_ = 0;
    Instant now_{0, std::uint64_t{0xffff'ff00} << 16};
};

class Order : public testing::TestWithParam<std::string_view> {};

TEST_P(Order, EqualsThatOfThePlainScan) {
    for (std::uint64_t seed = 0; seed < 90 && !HasFatalFailure(); ++seed) {
        SCOPED_TRACE(seed);
        sched::Settings settings;
        settings.policy = sched::policy_named(GetParam()).value();
        settings.discard = static_cast<sched::Discard>(seed / 30);
        settings.hop_time = seed % 4 == 0 ? 30us : 0us;
        settings.limit = seed % 7 == 0 ? 20 : 1000;
        settings.rate = Rate{40'000'000};
        OrderTrial(settings, seed).run();
    }
}

INSTANTIATE_TEST_SUITE_P(Policy, Order, testing::Values("hl", "ml", "fifo"));

}  // namespace
}  // namespace hoplax::test
