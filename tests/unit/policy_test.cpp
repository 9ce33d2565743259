#include "control/config/keys.hpp"
#include "tests/support/testing.hpp"
#include "tests/unit/link.hpp"
#include "text/toml.hpp"
#include "tools/source/random.hpp"

namespace hoplax::test {
namespace {

TEST(Buckets, GiveManyRandomDeadlinesInTheirSortedOrder) {
    for (const int spread : {12, 26, 33, 54}) {
        Random random(spread);
        sched::Settings settings = bare_link("ml");
        settings.limit = 50'000;
        SimulatedLink link(settings);
        for (std::size_t i = 0; i < settings.limit; ++i) {
            Packet packet = SimulatedLink::packet_of(sched::TrafficClass::deadline, 100);
            packet.deadline =
                (static_cast<sched::Ticks>(random.below(1ULL << spread)) - (1LL << (spread - 1))) &
                (spread == 33 ? ~0xffff : ~0);
            link.add(packet);
        }
        link.run_for(1h);
        ASSERT_EQ(link.sent.size(), settings.limit);
        EXPECT_TRUE(std::ranges::is_sorted(link.sent, {}, [](const Packet& packet) {
            return std::pair(packet.deadline, packet.serial);
        }));
    }
}

TEST(Overflow, LaxestKeepsTheMostUrgentOfManyRandomDeadlines) {
    Random random(1);
    sched::Settings settings = bare_link("ml");
    settings.overflow = sched::Overflow::laxest;
    SimulatedLink link(settings);
    std::vector<sched::Ticks> deadlines;
    while (deadlines.size() < 20'000) {
        Packet packet = SimulatedLink::packet_of(sched::TrafficClass::deadline, 100);
        packet.deadline = deadlines.emplace_back(random.below(5000) << 16);
        link.add(packet);
    }
    link.run_for(1h);
    std::ranges::sort(deadlines);
    deadlines.resize(settings.limit);
    EXPECT_TRUE(std::ranges::equal(link.sent, deadlines, {}, &Packet::deadline));
}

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
    Packet modest = SimulatedLink::packet_of(sched::TrafficClass::best_effort, 400);
    modest.flow = 1;
    for (int i = 0; i < 1000; ++i) {
        link.add(sched::TrafficClass::deadline, 1000);
        link.add(sched::TrafficClass::deadline, 1000);
        link.add(modest);
        link.run_for(1ms);
    }
    EXPECT_NEAR(link.bytes[sched::TrafficClass::best_effort], 400'000, 1000);
}

TEST(FairQueueing, EvictsAsToldAndChargesNoFlowForThat) {
    for (const auto overflow : {sched::Overflow::front, sched::Overflow::random}) {
        sched::Settings settings = bare_link("wfq");
        settings.limit = 200;
        settings.overflow = overflow;
        SimulatedLink link(settings);
        Packet lesser = SimulatedLink::packet_of(sched::TrafficClass::best_effort, 1000);
        lesser.flow = 1;
        for (int i = 0; i < 5000; ++i) {
            for (int more = 0; more < 5; ++more) {
                link.add(sched::TrafficClass::deadline, 1000);
            }
            link.add(lesser);
            link.run_for(1ms);
        }
        EXPECT_NEAR(link.bytes[sched::TrafficClass::deadline], 2'500'000, 100'000);
        const auto& dropped = link.dropped[DropReason::queue_full];
        EXPECT_LT(dropped.back().arrival, link.now - 1'000'000) << "it is not the arrival";
    }
}

/// In which these leave, if they wait together.
std::vector<int> order_of_dscps(const std::string& classes, const std::vector<int>& codes) {
    sched::Settings settings = bare_link("dscp");
    Node table;
    table.set(parse_setting("dscp_classes=" + classes));
    queue_keys().read(table, settings);
    SimulatedLink link(settings);
    for (const int code : codes) {
        Packet packet = SimulatedLink::packet_of(sched::TrafficClass::best_effort, 100);
        packet.tos = static_cast<std::uint8_t>(code << 2);
        link.add(packet);
    }
    link.run_for(1s);
    std::vector<int> order;
    std::ranges::transform(link.sent, std::back_inserter(order), &Packet::dscp);
    return order;
}

TEST(DscpClasses, AreServedBestFirstAndEachInItsOrderOfArrival) {
    const std::vector<int> codes{8, 1, 63, 0, 10, 38, 34, 32, 44, 46, 48};
    EXPECT_THAT(order_of_dscps("none", codes),
                ElementsAre(63, 48, 46, 44, 38, 34, 32, 10, 8, 1, 0));
    EXPECT_THAT(order_of_dscps("rfc4594", codes),
                ElementsAre(48, 44, 46, 38, 34, 32, 10, 63, 0, 8, 1));
    EXPECT_THAT(order_of_dscps(R"([["EF", 10], "DF", ["CS1"]])", {8, 63, 0, 10, 46, 1}),
                ElementsAre(10, 46, 63, 0, 1, 8))
        << "those that are not listed go with the default";
    EXPECT_THAT(order_of_dscps("le, ef", {63, 0, 46, 1}), ElementsAre(1, 46, 63, 0))
        << "or last, if that is not listed either";
}

}  // namespace
}  // namespace hoplax::test
