#include <thread>

#include "tests/router/rig.hpp"
#include "tools/source/random.hpp"

namespace hoplax::test {
namespace {

/// Circuit N takes what goes to 10.0.1.N. The first worker owns that port, which has a transmit
/// queue for each.
struct RouterCircuits : Rig {
    static constexpr PortIndex out = 1;
    static constexpr std::array<PortIndex, 2> inputs{0, 2};

    ~RouterCircuits() override {
        for (const PortIndex port : {0, 1}) {
            plane().port(port).up = false;
            plane().set_circuits(port, {});
            EXPECT_TRUE(eventually([&] {
                sent(0, port);  // which steps the workers, if the clock is stopped
                return plane().status(port).waiting() == 0;
            }));
            plane().free_drained_circuits();
            plane().port(port).up = true;
        }
    }

    static CircuitPlan circuit(int number, std::uint64_t rate,
                               std::optional<std::size_t> parent = {}) {
        return {.name = std::to_string(number),
                .interface = interface_of(out),
                .parent = parent,
                .to = {{address_of(number), 32}},
                .queue = {.best_effort_aqm = sched::Aqm::none, .rate = Rate{rate}, .lead = 20us}};
    }

    static Ipv4Address address_of(int number) { return ip(fmt::format("10.0.1.{}", number)); }

    /// It takes 1000 bytes on the wire.
    static Bytes packet_to(int number, const Bytes& options = {}) {
        return UdpPacket{
            .to = address_of(number), .options = options, .payload = Bytes(934 - options.size())}
            .frame();
    }

    static std::vector<std::uint64_t> of_each(std::uint64_t CircuitStatus::*what,
                                              PortIndex port = out) {
        std::vector<std::uint64_t> all;
        std::ranges::transform(plane().circuit_statuses(port), std::back_inserter(all), what);
        return all;
    }

    static void run_for(Duration time) {
        for (Duration passed{}; passed < time; passed += 500us) {
            pass(500us);
        }
    }
};

TEST_F(RouterCircuits, ShapeWhatEitherWorkerReceivesAndLeaveOtherTrafficAlone) {
    stop_the_clock();
    plane().set_circuits(out, {circuit(2, 800'000), circuit(3, 1'600'000)});
    for (const PortIndex input : inputs) {
        for (const int number : {2, 3, 4}) {
            inject(std::vector(50, packet_to(number)), input);
        }
    }
    run_for(197ms);
    EXPECT_THAT(of_each(&CircuitStatus::tx_packets), ElementsAre(20, 40));
    EXPECT_THAT(of_each(&CircuitStatus::tx_bytes), ElementsAre(20'000, 40'000));
    EXPECT_THAT(of_each(&CircuitStatus::waiting), ElementsAre(80, 60));
    EXPECT_THAT(of_each(&CircuitStatus::worker), testing::UnorderedElementsAre(0, 1));
    EXPECT_EQ(count(out, Stat::tx_packets), 160);
    EXPECT_EQ(plane().status(out).waiting(), 140);
}

TEST_F(RouterCircuits, OfASlowPortStayWithOneWorker) {
    plane().set_circuits(out, {circuit(2, 800'000), circuit(3, 800'000)});
    plane().set_queue(out, {.rate = Rate{100'000'000}});
    EXPECT_THAT(of_each(&CircuitStatus::worker), ElementsAre(0, 0));
    plane().set_queue(out, {.rate = Rate{1'000'000'000}});
    EXPECT_THAT(of_each(&CircuitStatus::worker), ElementsAre(0, 1));
}

TEST_F(RouterCircuits, OnTwoWorkersLeaveThePortsOwnQueueItsLimit) {
    stop_the_clock();
    plane().set_circuits(out, {circuit(2, 800'000), circuit(3, 800'000)});
    wire(out).stalled = true;
    inject({packet_to(9)});
    inject(std::vector(1000, packet_to(9)));
    inject(std::vector(1000, packet_to(9, bytes_of(option_in(1h, 1)))));
    EXPECT_EQ(count(out, DropReason::queue_full), 0);
}

TEST_F(RouterCircuits, OnTwoWorkersShareTheirPortsRate) {
    stop_the_clock();
    wire(out).keeps_outgoing = false;
    plane().set_queue(out, {.rate = Rate{1'000'000'000}, .lead = 20us});
    plane().set_circuits(out, {circuit(2, 2'000'000'000), circuit(3, 6'000'000'000)});
    inject(std::vector(600, packet_to(2)), inputs[0]);
    inject(std::vector(600, packet_to(3)), inputs[0]);
    for (int step = 0; step < 800; ++step) {
        pass(4us);
    }
    EXPECT_NEAR(of_each(&CircuitStatus::tx_packets)[0], 100, 10);
    EXPECT_NEAR(count(out, Stat::tx_packets), 400, 6);
}

TEST_F(RouterCircuits, KeepTheirCountsThroughMovesAndLeaveEachParentItsPart) {
    stop_the_clock();
    const auto after_one_under = [](std::optional<std::size_t> parent) {
        plane().set_circuits(out, {circuit(2, 1'000'000), circuit(3, 1'000'000),
                                   circuit(4, 1'000'000, parent), circuit(5, 1'000'000, 2)});
        inject({packet_to(5)});
        run_for(10ms);
        return of_each(&CircuitStatus::tx_packets);
    };
    EXPECT_THAT(after_one_under({}), ElementsAre(0, 0, 1, 1));
    EXPECT_THAT(after_one_under(0), ElementsAre(1, 0, 2, 2));
    EXPECT_THAT(after_one_under(0), ElementsAre(2, 0, 3, 3));
    EXPECT_THAT(after_one_under(1), ElementsAre(2, 1, 4, 4));
    plane().set_circuits(out, {circuit(2, 1'000'000), circuit(3, 1'000'000)});
    EXPECT_THAT(of_each(&CircuitStatus::tx_packets), ElementsAre(2, 1));
}

TEST_F(RouterCircuits, ThatAreRemovedSendWhatTheyHoldAtTheirRate) {
    stop_the_clock();
    plane().set_circuits(out, {circuit(2, 800'000)});
    inject(std::vector(10, packet_to(2)));
    plane().set_circuits(out, {});
    run_for(45ms);
    EXPECT_EQ(count(out, Stat::tx_packets), 5);
    run_for(50ms);
    EXPECT_EQ(count(out, Stat::tx_packets), 10);
}

TEST_F(RouterCircuits, OfAPortThatGoesDownLoseWhatTheyHoldAndTakeNoMore) {
    stop_the_clock();
    plane().set_circuits(out, {circuit(2, 800'000)});
    inject(std::vector(10, packet_to(2)));
    plane().port(out).up = false;
    inject(std::vector(5, packet_to(2)), inputs[1]);
    EXPECT_EQ(count(out, DropReason::port_down), 14);
    EXPECT_EQ(total(plane().circuit_statuses(out)[0].drops), 9);
}

TEST_F(RouterCircuits, TakeAVlanWithThePrefixesWithinIt) {
    stop_the_clock();
    CircuitPlan vlan = circuit(0, 800'000);
    vlan.to.clear();
    vlan.is_whole_vlan = true;
    CircuitPlan host = circuit(1, 800'000, 0);
    host.to = {{ip("10.0.5.9"), 32}};
    vlan.interface = host.interface = interface_of(vlan_10);
    plane().set_circuits(0, {vlan, host});
    for (const auto* address : {"10.0.5.9", "10.0.5.8", "10.0.6.8", "10.0.0.8"}) {
        inject({UdpPacket{.to = ip(address)}.frame()});
    }
    run_for(5ms);
    EXPECT_THAT(of_each(&CircuitStatus::tx_packets, 0), ElementsAre(2, 1));
    EXPECT_EQ(sent(4, 0).size(), 4);
}

TEST_F(RouterCircuits, TakeWhatLinuxSends) {
    stop_the_clock();
    plane().set_circuits(out, {circuit(2, 800'000), circuit(3, 800'000)});
    for (const int number : {2, 3, 3}) {
        send_from_linux(packet_to(number), Origin::own, out);
    }
    pass(1ms);
    EXPECT_THAT(of_each(&CircuitStatus::tx_packets), ElementsAre(1, 1));
    EXPECT_THAT(of_each(&CircuitStatus::waiting), ElementsAre(0, 1));
}

TEST_F(RouterCircuits, HaveTheirOwnRulesAndLinkDelay) {
    stop_the_clock();
    std::vector plans{circuit(2, 8'000'000), circuit(3, 8'000'000), circuit(4, 8'000'000)};
    plans[0].queue.discard = sched::Discard::expired;
    plans[1].queue.stale_after = 1s;
    plans[2].queue.link_delay = 10ms;
    plane().set_circuits(out, plans);
    for (const PortIndex input : inputs) {
        inject({packet_to(2, bytes_of(option_in(-1min, 1))),
                packet_to(3, bytes_of(option_in(-1min, 1)))},
               input);
    }
    run_for(5ms);
    EXPECT_EQ(count(out, DropReason::expired), 2);
    EXPECT_EQ(total(plane().circuit_statuses(out)[0].drops), 2);
    EXPECT_EQ(count(out, Stat::stale), 2);
    sent(2, out);

    inject(std::vector(2, packet_to(4, bytes_of({0, Hops(1), {}, Budget(100ms)}))));
    run_for(5ms);
    std::vector<double> budgets;
    for (Bytes& frame : sent(2, out)) {
        budgets.push_back(in_seconds(*find_option(header_in(frame).options())->budget));
    }
    EXPECT_THAT(budgets, testing::Pointwise(testing::DoubleNear(2e-6), {0.089, 0.088}));

    inject({packet_to(4, bytes_of({Option::path_paid, Hops(1), {}, Budget(100ms)}))});
    run_for(5ms);
    EXPECT_EQ(carried_option(sent(1, out).at(0)).value().budget, 100ms);
}

/// The Rig then checks that no queue had two users, and that every packet is accounted for.
TEST_F(RouterCircuits, ComeAndGoUnderLoadAndDisturbNoOther) {
    Random random(1);
    const std::vector steady{circuit(2, 10'000'000'000), circuit(3, 10'000'000'000)};
    std::uint32_t fed = 0;
    for (int round = 0; round < 120; ++round) {
        for (const PortIndex input : inputs) {
            const std::scoped_lock lock(wire(input).mutex);
            for (std::uint32_t i = 0; i < 40; ++i) {
                UdpPacket packet{.to = address_of(2 + i % 8), .from_port = input};
                store_be32(packet.payload.data(), fed + i);
                wire(input).incoming.push_back(packet.frame());
            }
        }
        fed += 40;
        std::vector plans = steady;
        for (int number = 4; number < 9; ++number) {
            if (const std::size_t parent = random.below(8); parent < 6) {
                plans.push_back(circuit(number, 10'000'000ULL << random.below(8)));
                plans.back().parent =
                    parent == 2 && plans.size() > 3 ? std::optional(parent) : std::nullopt;
                plans.back().queue.policy = static_cast<sched::Policy>(random.below(8));
            }
        }
        wire(out).takes_at_most = round % 3 == 0 ? 5 : burst_size;
        plane().set_circuits(out, plans);
        ASSERT_TRUE(eventually([&] { return 2 * fed - count(out, Stat::tx_packets) < 300; }));
    }
    std::map<std::pair<int, Ipv4Address>, std::vector<std::uint32_t>> flows;
    for (Bytes& frame : sent(2 * fed, out)) {
        const auto udp = header_in(frame).payload();
        flows[{load_be16(udp.data()), header_in(frame).destination()}].push_back(
            load_be32(&udp[8]));
    }
    for (const PortIndex input : inputs) {
        for (const int number : {2, 3}) {
            EXPECT_TRUE(std::ranges::is_sorted(flows[{input, address_of(number)}]));
        }
    }
}

TEST_F(RouterCircuits, TheFirstAndTheLastLoseNoPacketOfABackloggedPort) {
    plane().set_queue(out, {.best_effort_aqm = sched::Aqm::none, .rate = Rate{1'000'000'000}});
    wire(out).keeps_outgoing = false;
    for (std::uint64_t round = 1; round <= 60; ++round) {
        wire(out).takes_at_most = round % 3 == 0 ? 5 : burst_size;
        for (const PortIndex input : inputs) {
            const std::scoped_lock lock(wire(input).mutex);
            wire(input).incoming.insert(wire(input).incoming.end(), 200,
                                        packet_to(2 + static_cast<int>(round % 5)));
        }
        plane().set_circuits(out, round % 2 == 0 ? std::vector<CircuitPlan>()
                                                 : std::vector{circuit(2, 1'000'000'000),
                                                               circuit(3, 1'000'000'000)});
        ASSERT_TRUE(eventually([&] { return count(out, Stat::tx_packets) == 400 * round; }));
        plane().free_drained_circuits();
    }
}

}  // namespace
}  // namespace hoplax::test
