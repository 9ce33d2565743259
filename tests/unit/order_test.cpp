#include "dataplane/instant.hpp"
#include "tests/support/testing.hpp"
#include "tests/unit/link.hpp"
#include "tests/unit/plain_port.hpp"
#include "tools/sim/pool.hpp"
#include "tools/source/random.hpp"

namespace hoplax::test {
namespace {

using Fates = PlainPort::Fates;

/// Drives a scheduler as the router does, beside the plain one, on the router's clock, which
/// starts just before the deadlines wrap.
class OrderTrial {
public:
    /// How often each thing happened, so that a test can tell that it did.
    using Seen = std::map<std::string_view, std::size_t>;

    OrderTrial(std::string_view policy, std::uint64_t seed, Seen& seen)
        : random_(seed), seed_(seed), seen_(seen) {
        start(random_settings(policy));
    }

    void run() {
        for (int step = 0; (step < 600 || !plain_->empty()) && !testing::Test::HasFatalFailure();
             ++step) {
            if (step < 600 && step % 200 < 70 && random_.below(seed_ % 4 == 0 ? 12 : 2) == 0) {
                arrive(1 + random_.below(seed_ % 4 == 0 ? burst_size : 2 + seed_ % 7));
            }
            if (seed_ % 3 == 1 && random_.below(40) == 0) {
                change_settings();
            }
            if (random_.below(500) == 0) {
                flush();
            }
            pass_time();
        }
        EXPECT_LT(now_.short_ntp().bits(), 1'000'000) << "the clock has wrapped";
    }

private:
    sched::Settings random_settings(std::string_view policy) {
        const auto sometimes = [&] { return random_.below(3) == 0; };
        sched::Settings settings;
        settings.policy = sched::policy_named(policy).value();
        settings.discard = static_cast<sched::Discard>(
            random_.below(sometimes() ? sched::discard_names.size() : 3));
        settings.hop_time = sometimes() ? 30us : 0us;
        settings.max_wait = 1ms;
        settings.age_alpha = 0.5;
        settings.capacity = 300;
        settings.limit = sometimes() ? 20 : settings.capacity;
        settings.best_effort_share = std::array{0.0, 0.05, 0.4}.at(random_.below(3));
        settings.rate = Rate{1ULL << (24 + random_.below(3))};
        settings.rate = random_.below(12) == 0 ? std::nullopt : settings.rate;
        settings.catch_up = sometimes() ? 100us : 1s;
        settings.lead = sometimes() ? 200us : 0us;
        settings.overflow = sometimes() ? sched::Overflow::tail : sched::Overflow::laxest;
        if (sometimes()) {
            settings.shed_above = sometimes() ? std::optional(random_.below(2) * 10) : std::nullopt;
            settings.trim_above.assign(random_.below(2), 100us);
            settings.trim_above.insert(settings.trim_above.end(), random_.below(3), 600us);
            // When wfq refunds an evicted packet is its own affair. FairQueueing tests the shares.
            settings.overflow =
                static_cast<sched::Overflow>(random_.below(policy == "wfq" ? 1 : 3));
        }
        if (policy == "dscp") {
            settings.dscp_classes = std::to_array<sched::DscpClasses>(
                {{}, {{2}, {0, 4}, {1}}, {{1, 3}, {4}}})[random_.below(3)];
        }
        return settings;
    }

    void start(const sched::Settings& settings) {
        settings_ = settings;
        scheduler_ =
            std::make_unique<sched::Scheduler>(settings, router_tick_rate, PlainQueue::cut);
        plain_ = std::make_unique<PlainPort>(settings, router_tick_rate);
    }

    void change_settings() {
        settings_ = random_settings(
            sched::Policies::names.at(random_.below(sched::Policies::names.size())));
        scheduler_->configure(settings_, now_.ticks);
        const auto former_plain =
            std::exchange(plain_, std::make_unique<PlainPort>(settings_, router_tick_rate));
        plain_->take_over(*former_plain);
        seen_["changes under load"] += plain_->empty() ? 0 : 1;
    }

    /// As when the link goes down and comes back.
    void flush() {
        std::size_t flushed = 0;
        for (; !scheduler_->empty(); flushed += outcome_.dropped.size()) {
            scheduler_->flush(DropReason::port_down, now_.ticks, outcome_);
        }
        ASSERT_EQ(flushed, plain_->flush(now_.ticks));
    }

    Copy random_packet() {
        const auto ticks = [&] { return static_cast<sched::Ticks>(random_.below(100)) << 16; };
        Copy packet{{{},
                     ticks(),
                     ticks(),
                     3 * ticks(),
                     static_cast<std::uint16_t>(1 + random_.below(5)),
                     5}};
        packet.serial = static_cast<std::uint16_t>(++made_);
        packet.arrival = now_.ticks;
        packet.length = static_cast<std::uint16_t>(40 + random_.below(seed_ % 4 == 0 ? 100 : 400));
        packet.flow = static_cast<std::uint16_t>(random_.below(1 + random_.below(5)));
        packet.tos = static_cast<std::uint8_t>(packet.flow << 2);
        packet.is_entering = random_.below(2) == 0;
        if (seed_ % 7 < 4 && random_.below(2) == 0) {
            packet.traffic_class = random_.below(2) == 0 ? sched::TrafficClass::control
                                                         : sched::TrafficClass::best_effort;
            return packet;
        }
        const auto flags = static_cast<std::uint8_t>(
            random_.below(32) & (random_.below(4) == 0 ? 0xff : ~Option::minimum_laxity));
        // The router's deadlines lie whole units apart until its clock is stepped, and a
        // simulator's never.
        const auto fraction =
            static_cast<sched::Ticks>(seed_ % 11 < 3 ? random_.below(1 << seed_ % 17) : 0);
        const sched::Ticks due = now_.widen(now_.short_ntp() + ShortNtp::Duration(laxity()));
        const auto hops =
            static_cast<std::int8_t>(random_.below(seed_ % 6 == 0 ? 256 : 1 + seed_ % 13));
        packet.set_deadline(due + fraction, Hops(hops), flags);
        return packet;
    }

    std::int64_t laxity() {
        switch (seed_ % 5) {
            case 0:
                return static_cast<std::int32_t>(random_.below(1ULL << 32));
            case 1:
                return 120 * static_cast<std::int64_t>(random_.below(6));  // a few budgets
            case 2:
                return 2000 - made_ * 3;  // ever earlier
            default:
                return static_cast<std::int64_t>(random_.below(200)) - 40;
        }
    }

    void arrive(std::size_t count) {
        std::vector<Copy> burst;
        std::vector<Packet*> own;
        while (burst.size() < count) {
            Copy& packet = burst.emplace_back(random_packet());
            sched::Journey& record = records_.take() = packet;
            record.arrival = record.serial = 12'345;  // for the scheduler to set
            packet.handle = own.emplace_back(&record);
        }
        // A worker does not use the bypass while its device is stalled.
        if (random_.below(8) != 0 && scheduler_->bypass().is_open()) {
            const std::size_t passed = scheduler_->bypass().pass(own, now_.ticks);
            for (const Copy& packet : std::span(burst).first(passed)) {
                ASSERT_TRUE(plain_->would_pass(packet, now_.ticks));
                plain_->pass(packet);
            }
            burst.erase(burst.begin(), burst.begin() + static_cast<std::ptrdiff_t>(passed));
            own.erase(own.begin(), own.begin() + static_cast<std::ptrdiff_t>(passed));
            seen_["passed"] += passed;
            ASSERT_TRUE(burst.empty() || settings_.judges_arrivals() ||
                        !plain_->would_pass(burst.front(), now_.ticks));
        }
        if (burst.empty()) {
            return;
        }
        sched::ClassCounts room = scheduler_->room();
        scheduler_->enqueue(own, now_.ticks, outcome_);
        const Fates drops = dropped();
        for (const Copy& packet : burst) {  // another worker drops these unseen
            unsigned& left = room.at(static_cast<std::size_t>(packet.traffic_class));
            ASSERT_TRUE(left != 0 ||
                        std::ranges::count(
                            drops, PlainPort::Fate{packet.handle, DropReason::queue_full}) == 1);
            left -= left != 0 ? 1 : 0;
        }
        ASSERT_EQ(drops, plain_->enqueue(burst, now_.ticks, [&](std::size_t place) {
            return drops.at(place).handle;
        }));
        ASSERT_TRUE(outcome_.sent.empty());
        for (const PlainPort::Fate& drop : drops) {
            seen_["traded"] += settings_.overflow == sched::Overflow::laxest &&
                               std::ranges::count(burst, drop.handle, &Copy::handle) == 0;
        }
    }

    void pass_time() {
        // Whole units of the option make ties, and fractions of them test the rounding. The
        // longest steps let CoDel act.
        const auto step =
            static_cast<sched::Ticks>(seed_ % 3 == 0 ? random_.below(3) << 16
                                                     : random_.below(3 << 16))
            << (random_.below(seed_ % 16 == 0 ? 4 : 60) == 0 ? 4 + 8 * random_.below(2) : 0);
        now_ = {now_.ticks + step, now_.ntp + static_cast<std::uint64_t>(step)};
        ASSERT_TRUE(!plain_->is_due(now_.ticks) || scheduler_->next_release() <= now_.ticks);
        Fates expected = plain_->dequeue(now_.ticks);
        std::ranges::stable_partition(expected, [](const auto& fate) { return !fate.drop; });
        Fates sent;
        Fates drops;
        do {
            scheduler_->dequeue(now_.ticks, outcome_);
            for (Packet* packet : outcome_.sent) {
                sent.push_back({packet, std::nullopt});
                give_back(*packet);
            }
            std::ranges::copy(dropped(), std::back_inserter(drops));
        } while (outcome_.size() == burst_size);
        seen_["bursts out"] += sent.size() > 8 ? 1 : 0;
        std::ranges::copy(drops, std::back_inserter(sent));
        ASSERT_EQ(sent, expected);
        for (std::size_t i = 0; i < sched::class_names.size() && (!sent.empty() || plain_->empty());
             ++i) {
            const auto of = static_cast<sched::TrafficClass>(i);
            ASSERT_EQ(scheduler_->backlog(of).packets, plain_->backlog(of).packets);
            ASSERT_EQ(scheduler_->backlog(of).bytes, plain_->backlog(of).bytes);
            ASSERT_LE(scheduler_->backlog(of).packets, settings_.capacity);
        }
        if (scheduler_->empty()) {
            scheduler_->open_bypass();
        }
    }

    /// A record that has come out is spoilt and soon used again, as a router's is.
    void give_back(Packet& packet) { records_.give_back(sched::Journey::of(packet) = {}); }

    Fates dropped() {
        Fates fates;
        for (const auto& [packets, reason] : outcome_.dropped.runs()) {
            for (Packet* packet : packets) {
                fates.push_back({packet, reason});
                give_back(*packet);
                ++seen_[text_of(reason).name];
            }
        }
        return fates;
    }

    Random random_;
    std::uint64_t seed_;
    Seen& seen_;
    sched::Settings settings_;
    std::unique_ptr<sched::Scheduler> scheduler_;
    std::unique_ptr<PlainPort> plain_;
    sched::Outcome outcome_;
    Pool<sched::Journey> records_;
    std::int64_t made_ = 0;
    Instant now_{0, std::uint64_t{0xffff'ff00} << 16};
};

class Order : public testing::TestWithParam<std::string_view> {};

TEST_P(Order, EqualsThatOfThePlainScanByEveryWayInAndOut) {
    OrderTrial::Seen seen;
    for (std::uint64_t seed = 0; seed < (GetParam() == "hl" ? 420 : 100) && !HasFatalFailure();
         ++seed) {
        SCOPED_TRACE(seed);
        OrderTrial(GetParam(), seed, seen).run();
    }
    for (const auto* what : {"passed", "bursts out", "changes under load", "queue_full", "expired",
                             "max_wait", "shed"}) {
        EXPECT_GT(seen[what], 20) << what;
    }
    EXPECT_TRUE(GetParam() != "hl" || (seen["codel"] > 20 && seen["traded"] > 1000));
}

INSTANTIATE_TEST_SUITE_P(Policy, Order, testing::ValuesIn(sched::Policies::names));

}  // namespace
}  // namespace hoplax::test
