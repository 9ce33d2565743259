#include "tests/support/frames.hpp"
#include "tests/support/testing.hpp"
#include "text/toml.hpp"
#include "tools/load/capacity.hpp"
#include "tools/load/frame_view.hpp"
#include "tools/load/frame_writer.hpp"
#include "tools/load/timetable.hpp"
#include "tools/source/random.hpp"

namespace hoplax::test {
namespace {

using loadgen::Mix;
using loadgen::Timetable;

Scenario scenario_of_flows(const std::string& flows) {
    Notes notes;
    return read_scenario(parse_toml("duration = '2s'\nlink = [{from = 'a', to = 'b', rate = "
                                    "'1Gbit'}]\nflow_defaults = {from = 'a', to = 'b', "
                                    "deadline = '1s'}\nflow = [" +
                                        flows + "]",
                                    "s.toml"),
                         "", notes);
}

const std::string unlike_flows =
    "{name = 'x', count = 300, source = {model = 'voice'}},"
    "{name = 'y', source = {model = 'poisson', interval = '50us', size_spread = 99}},"
    "{name = 'x', count = 3, source = {model = 'video', frame_size = 90000}},"
    "{name = 'z', count = 9, source = {model = 'constant', interval = '700ms'}}";

std::vector<Source> sources_of(const Mix& mix) {
    std::vector<Source> sources;
    for (const loadgen::FlowGroup& group : mix.groups) {
        for (std::size_t member = 0; member < group.count; ++member) {
            sources.push_back(group.start(member));
        }
    }
    return sources;
}

using Schedules = std::map<std::size_t, std::vector<Emission>>;

Schedules plain_schedules(const Scenario& scenario) {
    Schedules schedules;
    for (std::size_t flow = 0; const Scenario::Member& member : scenario.members()) {
        const Source source = member.flow->traffic.start(member.instance);
        for (auto packet = source(); packet->time < scenario.duration; packet = source()) {
            schedules[flow].push_back(*packet);
        }
        ++flow;
    }
    return schedules;
}

TEST(LoadTimetable, GivesEachPacketOfTheScenarioAsSoonAsItIsDueWhateverRateItIsTold) {
    const Scenario scenario = scenario_of_flows(unlike_flows);
    const Mix mix = loadgen::mix_of(scenario);
    const Schedules expected = plain_schedules(scenario);
    std::multiset<Duration> times;
    for (const auto& [flow, packets] : expected) {
        std::ranges::transform(packets, std::inserter(times, times.end()), &Emission::time);
    }
    Random random(1);
    for (const double misjudged : {1.0, 1e-2, 1e4}) {
        Timetable timetable(sources_of(mix), misjudged * mix.offered().packets_per_second,
                            mix.duration);
        Schedules given;
        auto not_due = times.begin();
        std::size_t owed = 0;
        for (Duration now{}; !timetable.is_over();
             now += random.exponential(random.below(500) == 0 ? 20ms : 30us)) {
            for (; not_due != times.end() && *not_due <= now; ++not_due) {
                ++owed;
            }
            const std::size_t most = 1 + random.below(32);
            for (auto some = timetable.take(now, most); !some.empty();
                 some = timetable.take(now, most)) {
                for (const Timetable::Due& due : some) {
                    ASSERT_LE(due.time, now);
                    given[due.flow].push_back({due.time, due.size});
                    --owed;
                }
            }
            ASSERT_EQ(owed, 0) << now.count();
        }
        EXPECT_EQ(given, expected);
    }
}

TEST(LoadMix, ScalesAsAWholeAndIsThenTheTrafficOfTheScenarioThatItGivesBack) {
    const Scenario scenario = scenario_of_flows(unlike_flows);
    const Mix mix = loadgen::mix_of(scenario);
    EXPECT_NEAR(mix.offered().bits_per_second / scenario.offered_rates()[0], 1, 1e-6);
    EXPECT_EQ(mix.groups[2].name_of(0), "x#301");

    const Mix changed = mix.with_flows_times(1.0 / 3).faster(2);
    EXPECT_EQ(changed.flows(), 100 + 1 + 1 + 3);
    Schedules given;
    for (Timetable timetable(sources_of(changed), 1e5, changed.duration); !timetable.is_over();) {
        for (const Timetable::Due& due : timetable.take(Duration::max(), 32)) {
            given[due.flow].push_back({due.time, due.size});
        }
    }
    EXPECT_EQ(given, plain_schedules(scenario_with(scenario, changed)));
    EXPECT_NEAR(given[100].size(), 2 * 2 / 50e-6, 1500);
}

/// By the tests' own builders, which sum each byte.
Bytes plain_frame(const loadgen::FlowGroup& group, const loadgen::FirstHop& first_hop,
                  const loadgen::FrameWriter::Datagram& datagram, WallTime now) {
    Bytes payload(datagram.payload);
    wire::Header{datagram.kind, datagram.flow, datagram.number, group.marking.time_allowed(), now}
        .encode(payload.data());
    const Option option = group.marking.option_for(datagram.number, now);
    const bool marked = group.marking.with_option;
    const auto dscp = static_cast<std::uint32_t>(group.dscp);
    Bytes frame;
    if (group.to.address.is_ipv6()) {
        frame = Udp6Packet{.from_port = datagram.source_port,
                           .options = marked ? ipv6_bytes_of(option) : Bytes(),
                           .payload = payload}
                    .frame();
        store_be32(&frame[14], 6 << 28 | dscp << 22);
    } else {
        frame = UdpPacket{.from_port = datagram.source_port,
                          .options = marked ? bytes_of(option) : Bytes(),
                          .payload = payload}
                    .frame();
        frame[15] = dscp << 2;
        store_be16(&frame[18], datagram.identification);
        header_in(frame).compute_checksum();
    }
    const EthernetHeader header(frame.data());
    header.write(first_hop.next_hop, first_hop.own_mac, header.type());
    return first_hop.vlan ? tagged(frame, *first_hop.vlan) : frame;
}

TEST(LoadFrames, AreThoseThatAPlainBuilderMakes) {
    Random random(2);
    const auto coin = [&] { return random.below(2) == 0; };
    for (int trial = 0; trial < 200; ++trial) {
        const bool is_ipv6 = coin();
        const loadgen::FlowGroup group{
            .marking = {Duration(random.below(1'000'000'000)), random.below(4) != 0,
                        static_cast<std::uint8_t>(random.below(32)),
                        static_cast<std::uint32_t>(1 + random.below(3)),
                        Hops(static_cast<int>(random.below(99))), false,
                        coin() ? Timing::budget : Timing::deadline},
            .dscp = static_cast<int>(random.below(64)),
            .to = Endpoint::parse(is_ipv6 ? "[fd00:2::2]:9000" : "10.0.2.2:9000")};
        const loadgen::FirstHop first_hop{
            MacAddress(2), MacAddress(4), *IpAddress::parse(is_ipv6 ? "fd00:1::2" : "10.0.1.2"),
            coin() ? std::optional(1 + random.below(4094)) : std::nullopt};
        loadgen::FrameWriter writer(group, first_hop);
        WallTime now(1'800'000'000s);
        for (int packet = 0; packet < 50; ++packet) {
            now += Duration(coin() ? random.below(1'000'000'000) : 0);
            const loadgen::FrameWriter::Datagram datagram{
                coin() ? wire::Kind::data : wire::Kind::warm_up,
                static_cast<std::uint32_t>(random.below(1ULL << 32)),
                static_cast<std::uint32_t>(random.below(1ULL << 32)),
                static_cast<std::uint16_t>(random.below(1 << 16)),
                std::clamp<std::uint16_t>(random.below(coin() ? 100 : 2000), writer.least_payload(),
                                          writer.most_payload()),
                static_cast<std::uint16_t>(random.below(1 << 16))};
            Bytes frame(2048, 0xaa);
            frame.resize(writer.write(frame.data(), datagram, now));
            ASSERT_EQ(frame, plain_frame(group, first_hop, datagram, now));
            ASSERT_LE(loadgen::FrameView(frame).ip.value().total_length(), 1500);
            ASSERT_EQ(writer.wire_size_of(datagram.payload), frame.size() + 24);
        }
    }
}

/// A path that misses 5% above `limit` packets a second, behind a generator that reaches `top`.
loadgen::RunTrial path_that_carries(double limit, double top = 1e9) {
    return [=](const Mix& mix) {
        const double rate = mix.offered().packets_per_second;
        loadgen::Trial trial{"", loadgen::GeneratorTotals(), RunSummary()};
        trial.sent->packets = static_cast<std::uint64_t>(std::min(rate, top));
        trial.sent->elapsed = trial.sent->scheduled = 1s;
        trial.sent->gave_up = rate > top;
        trial.received->total.sent = trial.sent->packets;
        trial.received->total.missed = rate > limit ? 0.05 : 0.01;
        return trial;
    };
}

TEST(LoadSearch, FindsTheMostFlowsOrTheHighestRateToWithinOnePercent) {
    const Mix mix =
        loadgen::mix_of(scenario_of_flows("{count = 10000, source = {model = 'poisson'}}"));
    for (const double limit : {499'000.0, 123'456.0, 2000.0}) {
        const auto by_flows = search("", mix, {}, path_that_carries(limit));
        EXPECT_NEAR(by_flows.best.value().flows, limit / 50 * 0.995, limit / 50 * 0.005 + 1);
        EXPECT_FALSE(by_flows.is_lower_bound());
        EXPECT_EQ(by_flows.shown.sent.value().packets, by_flows.best->flows * 50);
        const auto by_rate = search("", mix.unpaced(), {0.99, true}, path_that_carries(limit, 1e6));
        EXPECT_EQ(by_rate.best.value().flows, 10'000);
        EXPECT_NEAR(by_rate.best->offered.packets_per_second / limit, 0.995, 0.0051);
    }
    EXPECT_NEAR(search("", mix, {}, path_that_carries(3e6)).best.value().flows, 59'700, 301);
    EXPECT_FALSE(search("", mix, {0.999}, path_that_carries(1e9)).best);
    EXPECT_TRUE(search("", mix, {}, path_that_carries(1e9)).is_lower_bound());
    EXPECT_TRUE(search("", mix, {}, path_that_carries(4e5, 1e5)).is_lower_bound())
        << "as the generator gave out first";
}

}  // namespace
}  // namespace hoplax::test
