#include <deque>

#include "dataplane/instant.hpp"
#include "tests/unit/link.hpp"
#include "tests/unit/plain_queue.hpp"
#include "tests/unit/testing.hpp"
#include "tools/source/random.hpp"

namespace hoplax::test {
namespace {

/// Random traffic on the router's clock, which starts just before the deadlines wrap.
class OrderTrial {
public:
    OrderTrial(const sched::Settings& settings, std::uint64_t seed)
        : settings_(settings),
          random_(seed),
          seed_(seed),
          scheduler_(settings, router_tick_rate, PlainQueue::cut),
          plain_(settings, router_tick_rate) {}

    void run() {
        for (int step = 0; (step < 1000 || !plain_.empty()) && !testing::Test::HasFatalFailure();
             ++step) {
            for (auto count =
                     step < 1000 && step % 400 < 120 ? random_.below(seed_ % 11 == 0 ? 5 : 3) : 0;
                 count > 0; --count) {
                arrive();
            }
            pass_time();
        }
        EXPECT_LT(now_.short_ntp().bits(), 1'000'000) << "the clock has wrapped";
    }

private:
    sched::Packet random_packet() {
        const auto ticks = [&] { return static_cast<sched::Ticks>(random_.below(100)) << 16; };
        sched::Packet packet{};
        packet.handle = &journeys_.emplace_back(sched::Journey{
            ticks(), ticks(), 3 * ticks(), static_cast<std::uint16_t>(1 + random_.below(5)), 5});
        packet.length = static_cast<std::uint16_t>(40 + random_.below(200));
        packet.flow = static_cast<std::uint16_t>(random_.below(1 + random_.below(5)));
        packet.is_entering = random_.below(2) == 0;
        const auto flags = static_cast<std::uint8_t>(
            random_.below(32) & (random_.below(4) == 0 ? 0xff : ~Option::minimum_laxity));
        packet.take_option(
            flags, Hops(static_cast<std::int8_t>(random_.below(seed_ % 2 == 0 ? 256 : seed_ % 13))),
            now_.widen(now_.short_ntp() + ShortNtp::Duration(laxity())));
        return packet;
    }

    std::int64_t laxity() {
        switch (seed_ % 5) {
            case 0:
                return static_cast<std::int32_t>(random_.below(1ULL << 32));
            case 1:
                return 120 * static_cast<std::int64_t>(random_.below(4));  // a few budgets
            case 2:
                return 2000 - std::ssize(journeys_) * 3;  // ever earlier
            default:
                return static_cast<std::int64_t>(random_.below(200)) - 40;
        }
    }

    void arrive() {
        sched::Packet packet = random_packet();
        scheduler_.enqueue({&packet, 1}, now_.ticks, outcome_);
        const void* dropped =
            outcome_.dropped.empty() ? nullptr : outcome_.dropped[0].packet.handle;
        const bool at_tail = settings_.overflow == sched::Overflow::tail;
        if (plain_.refuses(packet, std::max<sched::Ticks>(free_at_ - now_.ticks, 0)) ||
            (at_tail && plain_.is_full_for(packet))) {
            ASSERT_EQ(dropped, packet.handle);
            return;
        }
        ASSERT_EQ(dropped != nullptr, plain_.size() == settings_.limit);
        if (dropped != nullptr) {
            ASSERT_LT(plain_.remove(dropped),
                      settings_.overflow == sched::Overflow::front ? 1 : settings_.limit);
        }
        free_at_ = plain_.empty() ? std::max(free_at_, now_.ticks) : free_at_;
        plain_.push(packet, now_.ticks);
    }

    void pass_time() {
        // Whole units of the option make ties, and fractions of them test the rounding.
        const auto step = static_cast<sched::Ticks>(seed_ % 3 == 0 ? random_.below(3) << 16
                                                                   : random_.below(3 << 16))
                          << (random_.below(90) == 0 ? 5 : 0);
        now_ = {now_.ticks + step, now_.ntp + static_cast<std::uint64_t>(step)};
        std::vector<void*> sent;
        std::vector<void*> dropped;
        while (!plain_.empty() && free_at_ <= now_.ticks) {
            const sched::Packet packet = plain_.pop(now_.ticks);
            const bool goes = !plain_.discards(packet, now_.ticks);
            (goes ? sent : dropped).push_back(packet.handle);
            free_at_ += goes ? plain_.time_for(packet) : 0;
        }
        std::vector<void*> really_sent;
        std::vector<void*> really_dropped;
        while (scheduler_.next_release() <= now_.ticks) {
            scheduler_.dequeue(now_.ticks, outcome_);
            std::ranges::transform(outcome_.sent, std::back_inserter(really_sent),
                                   &sched::Packet::handle);
            std::ranges::transform(outcome_.dropped, std::back_inserter(really_dropped),
                                   [](const auto& drop) { return drop.packet.handle; });
        }
        ASSERT_EQ(really_sent, sent);
        ASSERT_EQ(really_dropped, dropped);
        ASSERT_EQ(scheduler_.backlog(sched::TrafficClass::deadline).packets, plain_.size());
    }

    sched::Settings settings_;
    Random random_;
    std::uint64_t seed_;
    sched::Scheduler scheduler_;
    PlainQueue plain_;
    sched::Outcome outcome_;
    std::deque<sched::Journey> journeys_;
    sched::Ticks free_at_ = 0;
    Instant now_{0, std::uint64_t{0xffff'ff00} << 16};
};

class Order : public testing::TestWithParam<std::string_view> {};

TEST_P(Order, EqualsThatOfThePlainScanUnderEveryRule) {
    for (std::uint64_t seed = 0; seed < 140 && !HasFatalFailure(); ++seed) {
        SCOPED_TRACE(seed);
        Random random(seed, 1);
        sched::Settings settings;
        settings.policy = sched::policy_named(GetParam()).value();
        // The first half has the usual settings, for which the scheduler has a path of its own.
        settings.discard =
            static_cast<sched::Discard>(random.below(seed < 70 ? 3 : sched::discard_names.size()));
        settings.hop_time = random.below(2) == 0 ? 30us : 0us;
        settings.limit = random.below(3) == 0 ? 20 : 1000;
        settings.rate = Rate{1 << 25};  // so that a byte takes a whole number of ticks
        settings.catch_up = 1s;
        if (seed >= 70) {
            settings.max_wait = 1ms;
            settings.age_alpha = 0.5;
            settings.shed_above = random.below(2) == 0 ? std::optional(10) : std::nullopt;
            settings.trim_above.assign(random.below(2), 300us);
            settings.trim_above.insert(settings.trim_above.end(), random.below(3), 600us);
            // An evicted packet still counts against its flow's share, which the plain queue
            // ignores.
            settings.overflow =
                static_cast<sched::Overflow>(random.below(GetParam() == "wfq" ? 1 : 3));
        }
        OrderTrial(settings, seed).run();
    }
}

INSTANTIATE_TEST_SUITE_P(Policy, Order, testing::ValuesIn(sched::Policies::names));

TEST(Overflow, RandomEvictsEachWaitingPacketAlike) {
    for (const auto traffic_class :
         {sched::TrafficClass::deadline, sched::TrafficClass::best_effort}) {
        sched::Settings settings = bare_link();
        settings.limit = 4;
        settings.overflow = sched::Overflow::random;
        SimulatedLink link(settings);
        std::vector<std::uint16_t> waiting;
        std::array<int, 4> by_place{};
        for (std::uint16_t packet = 0; packet < 8000; ++packet) {
            link.add(traffic_class, packet);
            if (packet >= 4) {
                const auto gone =
                    std::ranges::find(waiting, link.dropped[DropReason::queue_full].back().length);
                ++by_place.at(gone - waiting.begin());
                waiting.erase(gone);
            }
            waiting.push_back(packet);
        }
        EXPECT_THAT(by_place, testing::Each(AllOf(testing::Gt(1850), testing::Lt(2150))));
    }
}

TEST(FairQueueing, GivesAModestFlowAllThatItAsksBesideAGreedyOne) {
    sched::Settings settings = bare_link("wfq");
    settings.limit = 50;
    SimulatedLink link(settings);
    sched::Packet modest = SimulatedLink::packet_of(sched::TrafficClass::best_effort, 400);
    modest.flow = 1;
    for (int i = 0; i < 1000; ++i) {
        link.add(sched::TrafficClass::deadline, 1000);
        link.add(sched::TrafficClass::deadline, 1000);
        link.add(modest);
        link.run_for(1ms);
    }
    EXPECT_NEAR(link.bytes[sched::TrafficClass::best_effort], 400'000, 1000);
}

}  // namespace
}  // namespace hoplax::test
