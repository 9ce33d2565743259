#include "control/streams/request.hpp"
#include "tests/support/rsvp.hpp"
#include "tests/unit/stream_net.hpp"
#include "tools/source/random.hpp"

namespace hoplax::test {
namespace {

using streams::Count;
using streams::Message;
using streams::Refusal;
using State = streams::Outcome::State;

/// Three routers, of which the middle one has room for two streams.
struct SettingUp : testing::Test, StreamNet {
    SettingUp() : StreamNet({{0, 1, 2, 3, 4}}) { nodes[2].limit_to(250'000); }

    std::vector<std::size_t> admitted() const {
        return {nodes[1].admitted(), nodes[2].admitted(), nodes[3].admitted()};
    }
};

TEST_F(SettingUp, CountsPlainRoutersTooAndOnlyTheFirstMarks) {
    nodes[2].is_plain = true;
    EXPECT_EQ(reserve(key(1)), (streams::Outcome{State::admitted, {100'000}, {3, 2}}));
    const StreamTerms first = nodes[1].terms.at(key(1));
    EXPECT_EQ(std::tuple(first.is_first, first.hops, first.delay), std::tuple(true, Hops(3), 50ms));
    const StreamTerms last = nodes[3].terms.at(key(1));
    EXPECT_EQ(std::tuple(last.is_first, last.hops), std::tuple(false, Hops(1)));
}

TEST_F(SettingUp, ARefusalNamesTheRouterAndHoldsNothingElsewhere) {
    reserve(key(1));
    reserve(key(2));
    EXPECT_EQ(reserve(key(3)).refusal, (Refusal{address_of(2), Refusal::Cause::full, {48'000}}));
    EXPECT_THAT(admitted(), ElementsAre(2, 2, 2));
    origins.release(key(1));
    run(2 * refresh);
    EXPECT_EQ(outcome(key(3)).state, State::admitted) << "the sender's daemon keeps asking";
}

TEST_F(SettingUp, ElasticStreamsAreSqueezedAlikeBeforeAnyIsRefusedAndThenRelax) {
    const auto granted = [&](int port) { return outcome(key(port)).granted.bits_per_second; };
    for (int port = 1; port <= 2; ++port) {
        EXPECT_EQ(reserve(key(port), spec(120'000, 40'000)).granted, Rate{120'000});
    }
    EXPECT_EQ(reserve(key(3)).granted, Rate{100'000});
    EXPECT_EQ(granted(1), granted(2));
    EXPECT_NEAR(granted(1), (250'000 / 1.01 - 100'000) / 2, 80'000 / 64.0);
    EXPECT_EQ(nodes[1].terms.at(key(1)).rate, Rate{granted(1)});
    EXPECT_EQ(reserve(key(4)).state, State::refused);
    origins.release(key(3));
    origins.release(key(4));
    run(200ms);
    EXPECT_EQ(granted(1), 120'000);
}

TEST_F(SettingUp, AskingForTheImpossibleGainsNoBucketAndSqueezesLittle) {
    reserve(key(1), spec(50'000, 10'000));
    const Rate greedy = reserve(key(2), spec(1'000'000'000, 1000)).granted;
    EXPECT_THAT(greedy.bits_per_second, AllOf(testing::Gt(190'000), testing::Lt(210'000)));
    EXPECT_GT(outcome(key(1)).granted, Rate{40'000});
    streams::Spec deep = spec(1'000'000'000, 1000);
    deep.burst = 10'000'000;
    reserve(key(2), deep);
    EXPECT_EQ(nodes[1].terms.at(key(2)).burst, 3000);

    nodes[1].limit_to(100'000);
    EXPECT_LT(nodes[1].terms.at(key(2)).rate, Rate{100'000}) << "new rules squeeze at once";
}

TEST_F(SettingUp, ASidesElasticStreamsStayWithinItsShare) {
    nodes[2].rules.interfaces[1].share = 0.2;
    nodes[2].limit_to(250'000);
    reserve(key(1), spec(1'000'000, 1000));
    reserve(key(2), spec(1'000'000, 1000));
    EXPECT_NEAR(outcome(key(1)).granted.bits_per_second, 24'500, 1000);
    const streams::Bookings::Link& link = nodes[2].transit->bookings().links()[3];
    EXPECT_NEAR(link.reserved().bits_per_second, 49'000, 1000);
    EXPECT_EQ(link.level, 1) << "so those of other sides are not squeezed";
}

TEST_F(SettingUp, ManyTearsGoByAndBy) {
    for (std::uint16_t port = 1; port <= 200; ++port) {
        origins.reserve(key(port), spec(1000), 0, now);
    }
    run(1s);
    origins.release_if([](const StreamKey&) { return true; });
    run(50ms);
    EXPECT_EQ(nodes[1].admitted(), 100);
    run(100ms);
    EXPECT_EQ(nodes[1].admitted(), 0);
}

TEST(ASetUp, StatesTheGreatestPacketAndTakesThe65535OfEarlierVersions) {
    Message path = sample_message(Message::Type::path);
    const auto stated = [&] {
        const Bytes bytes = path.encode();
        return load_be32(&bytes[bytes.size() - 4]);
    };
    EXPECT_EQ(stated(), path.spec.packet_size);
    for (const std::uint16_t greatest : {1200, 65'535}) {
        path.spec.max_packet_size = greatest;
        EXPECT_EQ(stated(), greatest);
        EXPECT_EQ(Message::decode(path.encode()), path);
        EXPECT_EQ(streams::Request::from_json(streams::Request{path.key, path.spec}.json()).spec,
                  path.spec);
    }
}

TEST(AMemberOfReserveGroup, LeavesRoomForTheStreamsOfOthers) {
    streams::Origins origins([](const Message&, int) {});
    const auto refusal = [&](std::uint16_t port, std::optional<uid_t> user) {
        return error_of(
            [&] { origins.reserve(StreamNet::key(port), StreamNet::spec(1000), 0, {}, user); });
    };
    for (std::uint16_t port = 1; port <= 2000; ++port) {
        ASSERT_EQ(refusal(port, 1001), "");
    }
    EXPECT_THAT(refusal(2001, 1001), HasSubstr("this user has 2000 streams"));
    EXPECT_EQ(refusal(2000, 1001) + refusal(2001, 1002) + refusal(2002, {}), "");
}

TEST(AReserveRequest, NamesTheKeyThatIsWrong) {
    const streams::Request sound{StreamNet::key(1), StreamNet::spec(100'000)};
    EXPECT_EQ(streams::Request::from_json(sound.json()).spec, sound.spec);
    for (const auto& [key, value] : {std::pair("least_rate", Json(1000)),
                                     {"bits_per_second", "64kbit"},
                                     {"packet_size", 9000},
                                     {"max_packet_size", 799},
                                     {"flags", 1.5},
                                     {"deadline_ms", nullptr},
                                     {"source", "host"}}) {
        Json wrong = sound.json();
        wrong[key] = value;
        EXPECT_THAT(error_of([&] { streams::Request::from_json(wrong); }), HasSubstr(key));
    }
}

TEST_F(SettingUp, ASilentSendersShareComesBackAfterTheTimeout) {
    reserve(key(1));
    run(10min);
    EXPECT_THAT(admitted(), ElementsAre(1, 1, 1));
    loses = [](const Message&) { return true; };
    run(3 * refresh);
    EXPECT_THAT(admitted(), ElementsAre(1, 1, 1));
    run(refresh * 5 / 2);
    EXPECT_THAT(admitted(), ElementsAre(0, 0, 0));
    EXPECT_TRUE(nodes[1].terms.empty() && nodes[2].transit->streams().empty());
}

TEST_F(SettingUp, ARestartedRouterLearnsItsStreamsFromTheRefreshes) {
    reserve(key(1));
    for (const std::size_t router : {1, 2, 3}) {
        nodes[router].restart();
        run(16s);
        EXPECT_THAT(admitted(), ElementsAre(1, 1, 1));
        EXPECT_EQ(outcome(key(1)).state, State::admitted);
        EXPECT_EQ(nodes[1].terms.at(key(1)).hops, Hops(3));
    }
}

TEST(SetupMessages, AnyOneMayBeLost) {
    std::set<Message::Type> kinds_lost;
    for (int victim = 0, seen = 1; victim < seen; ++victim) {
        SCOPED_TRACE(victim);
        StreamNet net({{0, 1, 2, 3, 4}});
        net.nodes[2].limit_to(150'000);
        seen = 0;
        net.loses = [&](const Message& message) {
            return seen++ == victim && (kinds_lost.insert(message.type), true);
        };
        const StreamKey tree = StreamNet::key(1, "239.1.1.1");
        const StreamKey late = StreamNet::key(2);
        net.reserve(tree);
        EXPECT_EQ(net.outcome(tree).state, State::admitted);
        EXPECT_EQ(net.reserve(late).state, State::refused);
        net.origins.release(late);
        net.run(100ms);
        net.nodes[4].is_member = false;
        net.run(1s);
        net.loses = [](const Message&) { return false; };
        net.run(6 * StreamNet::refresh);
        for (const std::size_t router : {1, 2, 3}) {
            EXPECT_EQ(net.nodes[router].admitted(), 0);
            EXPECT_FALSE(net.nodes[router].transit->streams().contains(late));
        }
    }
    EXPECT_EQ(kinds_lost.size(), 6);
}

TEST_F(SettingUp, AStreamOutlastsAPathThatLosesATenthOfAllMessages) {
    Random random(1);
    loses = [&](const Message&) { return random.below(10) == 0; };
    reserve(key(1));
    run(10s);
    for (int second = 0; second < 3600; ++second) {
        run(1s);
        ASSERT_THAT(admitted(), ElementsAre(1, 1, 1)) << second;
    }
}

TEST_F(SettingUp, ARerouteMovesTheReservationAndCorrectsTheCount) {
    reserve(key(1));
    nodes[1].next = {5};
    nodes[5].next = {4};
    run(1s);
    EXPECT_THAT(admitted(), ElementsAre(1, 0, 0));
    EXPECT_EQ(nodes[5].admitted(), 1);
    EXPECT_EQ(outcome(key(1)).count, (Count{2, 2}));
    EXPECT_EQ(nodes[1].terms.at(key(1)).hops, Hops(2));

    nodes[2].limit_to(1000);
    nodes[1].next = {2};
    run(1s);
    EXPECT_EQ(outcome(key(1)).refusal.value().router, address_of(2));
    EXPECT_EQ(nodes[5].admitted(), 0);
}

TEST(SetupOfATree, EachRouterKeepsTheGreatestCountBelowIt) {
    StreamNet net({{0, 1, 2, 3}, {1, 4, 5, 6, 7}});
    const StreamKey tree = StreamNet::key(1, "239.1.1.1");
    EXPECT_EQ(net.reserve(tree).count.routers, 4);
    for (const auto& [router, hops] : {std::pair(1, 4), {2, 1}, {4, 3}, {6, 1}}) {
        EXPECT_EQ(net.nodes[router].terms.at(tree).hops, Hops(hops));
    }
    net.nodes[7].is_member = false;
    net.run(200ms);
    EXPECT_EQ(net.outcome(tree).count.routers, 2);
    EXPECT_EQ(net.nodes[1].terms.at(tree).hops, Hops(2));
    EXPECT_EQ(net.nodes[5].admitted(), 0);
}

TEST(SetupOfATree, AFullBranchDoesNotStopTheOthers) {
    StreamNet net({{0, 1, 2, 3}, {1, 4, 5, 6, 7}});
    net.nodes[5].limit_to(1000);
    const streams::Outcome outcome = net.reserve(StreamNet::key(1, "239.1.1.1"));
    EXPECT_EQ(std::tuple(outcome.state, outcome.count.routers, outcome.refusal.value().router),
              std::tuple(State::admitted, 2, StreamNet::address_of(5)));
    for (const std::size_t router : {4, 5, 6}) {
        EXPECT_TRUE(net.nodes[router].terms.at(StreamNet::key(1, "239.1.1.1")).ports.none())
            << "it is best effort there";
    }
    EXPECT_EQ(net.nodes[5].transit->streams().begin()->second.refusal, outcome.refusal);
    net.origins.release_if([](const StreamKey&) { return true; });
    net.run(100ms);
    EXPECT_THAT(net.nodes[5].terms, IsEmpty());
}

TEST_F(SettingUp, ALowerReservableRefusesTheNewest) {
    reserve(key(2));
    reserve(key(1));
    nodes[2].limit_to(150'000);
    run(200ms);
    EXPECT_EQ(outcome(key(2)).state, State::admitted);
    EXPECT_EQ(outcome(key(1)).state, State::refused);
    EXPECT_THAT(admitted(), ElementsAre(1, 1, 1));
}

TEST_F(SettingUp, StateIsBoundedForEachSourceAndPort) {
    nodes[1].rules.settings = {.max_per_source = 2, .max_per_port = 3};
    nodes[1].limit_to(1'000'000);
    std::vector<State> states;
    for (const std::uint16_t port : {1, 2, 3}) {
        states.push_back(reserve(key(port), spec(1000)).state);
    }
    EXPECT_THAT(states, ElementsAre(State::admitted, State::admitted, State::refused));
    EXPECT_EQ(outcome(key(3)).refusal.value().cause, Refusal::Cause::too_many);
    for (std::uint32_t host = 0; host < 5; ++host) {
        const Message path{.key = {Ipv4Address(0x0b00'0001 + host), ip("10.9.9.9"), 1, 1},
                           .hop = {address_of(0)},
                           .spec = spec(1000)};
        nodes[1].transit->take_passing(path, interface_of(0), 64, now);
    }
    EXPECT_EQ(nodes[1].transit->streams().size(), 3);
}

TEST_F(SettingUp, APortTakesNoMoreThanItsShareAndNothingIfItIsClosed) {
    nodes[2].rules.interfaces[1].share = 0.5;
    nodes[2].limit_to(250'000);
    reserve(key(1));
    EXPECT_EQ(reserve(key(2)).refusal,
              (Refusal{address_of(2), Refusal::Cause::port_share, {24'000}}));
    nodes[1].rules.interfaces[0].takes_setups = false;
    nodes[1].restart();
    reserve(key(3));
    run(3s);
    EXPECT_EQ(outcome(key(3)).state, State::unanswered);
}

TEST_F(SettingUp, AHostCannotSpeakForAnotherOrAnswerForARouter) {
    nodes[1].rules.interfaces[0].faces_hosts = true;
    nodes[1].restart();
    streams::Transit& first = *nodes[1].transit;
    Message path{.key = key(1), .hop = {address_of(0)}, .spec = spec(1000), .count = {5, 5}};
    EXPECT_EQ(first.take_passing(path, interface_of(0), 64, now), std::nullopt);
    const Message guessed{.type = Message::Type::resv, .key = key(1), .spec = spec(1000)};
    EXPECT_EQ(first.take_addressed(guessed, now), streams::Ignored::unknown_stream);
    run(100ms);
    EXPECT_TRUE(nodes[1].terms.at(key(1)).is_first) << "whatever count it claims";
    path.key.source = ip("11.0.0.1");
    EXPECT_EQ(first.take_passing(path, interface_of(0), 64, now), streams::Ignored::wrong_source);
}

TEST_F(SettingUp, AFloodIsLimitedAndLeavesRoomForOtherHosts) {
    Message path{.key = key(1), .hop = {address_of(0)}, .spec = spec(1000)};
    path.key.source = ip("11.0.0.1");
    int taken = 0;
    for (int i = 0; i < 20'000; ++i) {
        taken += nodes[1].transit->take_passing(path, interface_of(0), 64, now) ? 0 : 1;
    }
    EXPECT_NEAR(taken, 4000, 1);
    EXPECT_EQ(reserve(key(1)).state, State::admitted);
}

TEST(SetupMessages, ReadBackAsWrittenAndAnyDamageIsRefused) {
    Random random(1);
    for (const bool is_ipv6 : {false, true}) {
        for (int type = 1; type <= 6; ++type) {
            const Message message = sample_message(static_cast<Message::Type>(type), is_ipv6);
            const Bytes bytes = message.encode();
            EXPECT_EQ(Message::decode(bytes), message) << type;
            for (std::size_t i = 0; i < bytes.size(); ++i) {
                Bytes damaged = bytes;
                damaged[i] ^= 1 << random.below(8);
                EXPECT_FALSE(Message::decode(damaged) ||
                             Message::decode(std::span(bytes).first(i)));
            }
        }
    }
}

TEST(SetupMessages, TsharkReadsEveryKindInBothFamilies) {
    std::vector<Bytes> frames;
    for (const bool is_ipv6 : {false, true}) {
        for (int type = 1; type <= 6; ++type) {
            const Message message = sample_message(static_cast<Message::Type>(type), is_ipv6);
            frames.push_back(frame_of(message, message.key.destination));
        }
    }
    EXPECT_EQ(rsvp_types_by_tshark(frames), (std::vector{1, 2, 3, 4, 5, 6, 1, 2, 3, 4, 5, 6}));
}

}  // namespace
}  // namespace hoplax::test
