#include <rte_mbuf_dyn.h>

#include "tests/router/mock_nic.hpp"
#include "tests/router/rig.hpp"
#include "tools/load/generator.hpp"

namespace hoplax::test {
namespace {

/// A port of `hoplax load` on a mock NIC.
struct ALoadPort : Rig {
    loadgen::Port& open(const std::string& driver) {
        port.reset();
        nic.emplace(driver);
        return port.emplace(prepared, clock, [this](auto&) { return nic->open(); });
    }

    static loadgen::Mix constant_mix() {
        Node keys;
        keys.set({Node::Kind::value, "model", "", "constant", {}});
        loadgen::Mix mix{{{.count = 7,
                           .traffic = {.model = TrafficModel::read(keys, {})},
                           .to = Endpoint::parse("10.0.2.2:9000")}},
                         1,
                         10s};
        mix.number_flows();
        return mix.faster(100);
    }

    /// On a simulated clock. Returns each packet's header, in the order of the wire.
    std::vector<wire::Header> run(loadgen::Generator& generator,
                                  const std::function<double(Duration)>& link) {
        std::vector<wire::Header> headers;
        nic->on_wire = [&](const MockNic::Frame& frame, sched::Ticks) {
            headers.push_back(
                wire::Header::decode(loadgen::FrameView(Frame::of(frame.mbuf).bytes()).payload())
                    .value());
        };
        generator.start(start);
        for (Duration now{}; generator.send(start + now); now += 10us) {
            nic->bits_per_second = link(now);
            nic->run_until(router_tick_rate.ticks(now));
        }
        nic->run_until(router_tick_rate.ticks(1min));
        return headers;
    }

    static constexpr WallTime start{1'800'000'000s};
    loadgen::Port::Preparation prepared{
        {.name = "load", .device = DeviceName::parse("net_mock"), .wants_timestamps = true}, {}};
    loadgen::RunClock clock;
    std::optional<MockNic> nic;
    std::optional<loadgen::Port> port;
    const std::array<loadgen::FirstHop, 1> first_hops{{{.source = ip("10.0.1.2")}}};
};

TEST_F(ALoadPort, SendsEachPacketAtItsOwnTimeEvenLongAfterAPause) {
    loadgen::Mix mix = constant_mix();
    mix.duration = 3s;
    loadgen::Generator generator(mix, first_hops, open("net_virtio"));
    const auto headers =
        run(generator, [](Duration now) { return now > 1s && now < 1100ms ? 0 : 1e9; });
    ASSERT_EQ(headers.size(), 7 * 15'000);
    std::array<std::uint32_t, 7> next{};
    std::size_t held = 0;
    for (const wire::Header& header : headers) {
        const std::uint32_t flow = header.flow - generator.id_of(0);
        ASSERT_EQ(header.number, next.at(flow)++);
        const Duration late = header.sent - start - (header.number * 200us + flow * 200'000ns / 7);
        const bool is_in_pause = header.sent > start + 1s && header.sent < start + 1150ms;
        ASSERT_TRUE(late > -2ns && (late < 11us || is_in_pause)) << late.count();
        held += late > 1ms ? 1 : 0;
    }
    EXPECT_GT(held, 3000) << "those are stamped when they left, and not when they were due";
    const loadgen::GeneratorTotals& totals = generator.totals();
    EXPECT_NEAR(in_milliseconds(totals.max_lateness), 96, 4);
    EXPECT_TRUE(totals.kept_up());
}

TEST_F(ALoadPort, EndsOnTimeAndSaysWhyIfTheLinkIsTooSlow) {
    loadgen::Mix mix = constant_mix();
    mix.duration = 1s;
    loadgen::Generator generator(mix, first_hops, open("net_virtio"));
    const auto headers = run(generator, [](Duration) { return 1e7; });
    EXPECT_LT(headers.back().sent, start + 1121ms);
    std::uint64_t sent = 0;
    for (std::size_t flow = 0; flow < 7; ++flow) {
        sent += generator.sent_by(flow);
    }
    EXPECT_EQ(headers.size(), sent);
    EXPECT_THAT(generator.totals().faults(), ElementsAre(HasSubstr("the device did not take")));
}

TEST_F(ALoadPort, TimesArrivalsByANicThatStampsThemAndTellsItsTime) {
    open("net_ice");
    EXPECT_FALSE(nic->state.stamps_frames) << "its clock cannot be read";
    open("mlx5_pci");
    ASSERT_TRUE(nic->state.stamps_frames);
    if (geteuid() != 0 && std::getenv("CI") == nullptr) {  // NOLINT(concurrency-mt-unsafe)
        GTEST_SKIP() << "a station needs root";
    }
    const auto ticks_at = [](WallTime time) { return time.time_since_epoch().count() / 8; };
    nic->clock = [&] { return ticks_at(clock.now()); };
    port->add_station({{{ip("10.0.2.2")}}});
    ASSERT_TRUE(eventually([&] {
        port->serve();
        return port->uses_nic_timestamps();
    }));
    loadgen::Collector collector({});
    port->measure({Endpoint::parse("10.0.2.2:9000")}, 0, &collector);
    const WallTime sent_at = clock.now() - 50ms;
    UdpPacket packet{.payload = Bytes(24)};
    wire::Header{wire::Kind::data, 1, 0, 1s, sent_at}.encode(packet.payload.data());
    rte_mbuf* mbuf = nic->incoming.emplace_back(plane().port(1).pool.copy_of(packet.frame()));
    int place = 0;
    rte_mbuf_dyn_rx_timestamp_register(&place, &mbuf->ol_flags);
    store(reinterpret_cast<char*>(mbuf) + place, ticks_at(sent_at + 7ms));
    ASSERT_EQ(port->receive(), 1);
    EXPECT_NEAR(collector.summarise("", {}).total.delay.value().max, 7, 0.1);
}

}  // namespace
}  // namespace hoplax::test
