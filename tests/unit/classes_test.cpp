#include <utility>

#include "tests/support/testing.hpp"
#include "tests/unit/link.hpp"

namespace hoplax::test {
namespace {

using enum sched::TrafficClass;

/// The share of the bytes that `watched` gets when both classes always have packets waiting.
double share_against_deadlines(sched::TrafficClass watched, sched::Settings settings) {
    settings.best_effort_aqm = sched::Aqm::none;
    SimulatedLink link(settings);
    for (int i = 0; i < 20'000; ++i) {
        link.add(deadline, 200);
        link.add(watched, 1500);
        link.run_for(150us);
    }
    return link.bytes[watched] / (link.bytes[watched] + link.bytes[deadline]);
}

TEST(Classes, GoInOrderOfControlDeadlineAndBestEffort) {
    SimulatedLink link(bare_link());
    for (const auto traffic_class : {best_effort, deadline, control}) {
        link.add(traffic_class);
    }
    link.run_for(1s);
    ASSERT_EQ(link.sent.size(), 3);
    EXPECT_TRUE(link.sent[0].traffic_class == control && link.sent[1].traffic_class == deadline);
}

TEST(Classes, BestEffortGetsItsShare) {
    for (const double share : {0.0, 0.05, 0.5}) {
        sched::Settings settings = bare_link();
        settings.best_effort_share = share;
        EXPECT_NEAR(share_against_deadlines(best_effort, settings), share, 0.002);
    }
}

TEST(Classes, ControlIsBounded) {
    EXPECT_NEAR(share_against_deadlines(control, bare_link()), 0.1, 0.01);
}

TEST(Classes, ProtocolsThatFillTheControlClassNeitherDelayNorDropAnother) {
    sched::Settings settings = bare_link();
    settings.limit = 50;
    SimulatedLink link(settings);
    Packet hello = SimulatedLink::packet_of(control, 1497);
    Packet answer = SimulatedLink::packet_of(control, 86);
    const auto is_hello = [](const Packet& one) { return one.length == 1497; };
    for (int ms = 0; ms < 3000; ++ms) {
        link.add(deadline, 1000);
        for (answer.flow = 1; answer.flow <= 12; ++answer.flow) {
            link.add(answer);
        }
        if (ms % 100 == 50) {
            link.add(hello);
        }
        link.run_for(1ms);
        if (ms % 100 == 75) {
            ASSERT_EQ(std::ranges::count_if(link.sent, is_hello), ms / 100 + 1)
                << "within two rounds";
        }
    }
    EXPECT_GT(link.dropped[DropReason::queue_full].size(), 30'000);
}

TEST(Classes, EachHasItsOwnLimit) {
    sched::Settings settings = bare_link();
    settings.limit = 5;
    SimulatedLink link(settings);
    for (int i = 0; i < 7; ++i) {
        link.add(best_effort);
        link.add(deadline);
        link.add(control);
    }
    EXPECT_EQ(link.dropped[DropReason::queue_full].size(), 2 + 2 + 4)
        << "one protocol gets half of the control class";
}

TEST(Classes, FifoKeepsMarkedAndUnmarkedInOneQueue) {
    SimulatedLink link(bare_link("fifo"));
    link.add(best_effort, 101);
    link.add(deadline, 102);
    link.add(best_effort, 103);
    link.run_for(1s);
    ASSERT_EQ(link.sent.size(), 3);
    EXPECT_TRUE(link.sent[0].length == 101 && link.sent[1].length == 102);
}

TEST(Classes, ADiscardUsesNoneOfTheLinksTime) {
    SimulatedLink link(bare_link());
    Packet expired = SimulatedLink::packet_of(deadline, 1500);
    expired.deadline = -1;
    expired.flags = Option::discard_expired;
    link.add(expired);
    link.add(deadline);
    link.run_for(1ns);
    EXPECT_EQ(link.dropped[DropReason::expired].size(), 1);
    EXPECT_EQ(link.sent.size(), 1);
}

TEST(Codel, KeepsAStandingQueueShort) {
    const auto wait_after_overload = [](sched::Aqm aqm) {
        sched::Settings settings = bare_link();
        settings.best_effort_aqm = aqm;
        SimulatedLink link(settings);
        for (int i = 0; i < 30'000; ++i) {
            link.add(best_effort, 1000);
            link.run_for(950us);
        }
        return link.last_wait;
    };
    EXPECT_LT(wait_after_overload(sched::Aqm::codel), 50ms);
    EXPECT_GT(wait_after_overload(sched::Aqm::none), 900ms);
}

TEST(Codel, LetsABurstThrough) {
    SimulatedLink link(bare_link());
    for (int i = 0; i < 90; ++i) {
        link.add(best_effort, 1000);
    }
    link.run_for(1s);
    EXPECT_EQ(link.sent.size(), 90);
}

TEST(NewSettings, KeepEveryPacketEvenAboveTheirLimit) {
    SimulatedLink link(bare_link("hl"));
    for (std::uint16_t i = 0; i < 2000; ++i) {
        link.add(i % 2 == 0 ? deadline : best_effort, 100 + i);
    }
    sched::Settings settings = bare_link("fifo");
    settings.capacity = std::exchange(settings.limit, 10);
    link.scheduler.configure(settings, 0);
    link.run_for(1h);
    EXPECT_EQ(link.sent.size(), 2000);
    EXPECT_TRUE(std::ranges::is_sorted(link.sent, {}, &Packet::length));
}

TEST(NewSettings, NeverLetAClassOutgrowItsRoom) {
    SimulatedLink link(bare_link());
    for (int round = 0; round < 6; ++round) {
        sched::Settings settings = bare_link(round % 2 == 0 ? "hl" : "fifo");
        settings.overflow = sched::Overflow::front;
        link.scheduler.configure(settings, 0);
        for (int i = 0; i < 4000; ++i) {
            link.add(round % 2 == 0 && i % 2 == 0 ? deadline : best_effort);
        }
        ASSERT_LE(link.scheduler.backlog(best_effort).packets, settings.limit);
        ASSERT_LE(link.scheduler.backlog(deadline).packets, settings.limit);
    }
}

}  // namespace
}  // namespace hoplax::test
