#include "dataplane/forward/key_flows.hpp"

#include "dataplane/forward/steps.hpp"
#include "tests/router/rig.hpp"

namespace hoplax::test {
namespace {

class KeyFlows : public Rig {
protected:
    KeyFlows() { seed_flow_keys(1); }

    static std::vector<std::uint32_t> keys_of(const std::vector<Bytes>& frames,
                                              bool by_destination = false) {
        Burst burst;
        begin_by_hand(burst, frames);
        step::from_linux(burst, Origin::forwarded, plane().tables(), plane().slow_path().trips());
        std::vector<Packet*> packets;
        for (const std::size_t i : burst.forwarding) {
            packets.push_back(&burst.packet(i));
        }
        key_flows(packets, by_destination);
        std::vector<std::uint32_t> keys(packets.size());
        std::ranges::transform(packets, keys.begin(), &Packet::flow);
        rte_pktmbuf_free_bulk(burst.mbufs.data(), burst.mbufs.size());
        return keys;
    }

    /// Whether two frames have one host, and one flow.
    static std::pair<bool, bool> share(const Bytes& a, const Bytes& b,
                                       bool by_destination = false) {
        const auto keys = keys_of({a, b}, by_destination);
        return {keys[0] >> 16 == keys[1] >> 16, (keys[0] & 0xffff) == (keys[1] & 0xffff)};
    }

    /// Of 4096 queues, those that 512 keys take, as the two bytes of a frame `at` count up.
    static std::size_t queues_taken(const Bytes& frame, std::size_t at, int shift) {
        Burst burst;
        begin_by_hand(burst, {frame});
        step::parse(burst, plane().tables());
        Packet* packet = &burst.packet(0);
        std::set<std::uint32_t> queues;
        for (std::uint16_t i = 0; i < 512; ++i) {
            store_be16(burst.data[0] + at, i);
            packet->ports = load<std::uint32_t>(burst.ip(0).data() + packet->transport_at);
            key_flows({&packet, 1}, false);
            queues.insert(packet->flow >> shift & 0xfff);
        }
        rte_pktmbuf_free(burst.mbufs[0]);
        return queues.size();
    }

    static constexpr std::pair both{true, true};
    static constexpr std::pair host_only{true, false};
    static constexpr std::pair neither{false, false};
};

TEST_F(KeyFlows, GoByTheSourceOrTheDestinationAndByAddressesProtocolAndPorts) {
    const auto check = [](auto usual, auto other_address, std::size_t protocol_at) {
        const auto changed = [&](auto change) {
            auto packet = usual;
            change(packet);
            return packet.frame();
        };
        const Bytes frame = usual.frame();
        const Bytes other_source = changed([&](auto& its) { its.from = other_address; });
        const Bytes other_destination = changed([&](auto& its) { its.to = other_address; });
        EXPECT_EQ(share(frame, other_source), neither);
        EXPECT_EQ(share(frame, other_source, true), host_only);
        EXPECT_EQ(share(frame, other_destination), host_only);
        EXPECT_EQ(share(frame, other_destination, true), neither);
        EXPECT_EQ(share(frame, changed([](auto& its) { ++its.from_port; })), host_only);
        EXPECT_EQ(share(frame, changed([](auto& its) { ++its.to_port; })), host_only);
        Bytes other = frame;
        other[protocol_at] = IPPROTO_TCP;
        EXPECT_EQ(share(frame, other), host_only);
        other = changed([](auto& its) { its.payload = Bytes(99, 1); });
        other[15] |= 0x33;
        EXPECT_EQ(share(frame, other), both) << "whatever its size and its ECN bits";
        EXPECT_EQ(share(frame, tagged(tagged(frame, 5), 6)), both);
    };
    check(UdpPacket(), ip("10.0.3.3"), 23);
    check(Udp6Packet(), ip6("fd00:3::3"), 20);
    EXPECT_EQ(share(UdpPacket().frame(), UdpPacket{.options = bytes_of(Option())}.frame()), both);
}

TEST_F(KeyFlows, KeepADatagramsFragmentsTogether) {
    const auto four = keys_of(fragments_of(UdpPacket{.payload = Bytes(2500, 7)}.frame(), 1));
    EXPECT_THAT(four, AllOf(testing::SizeIs(3), testing::Each(four[0])));
    const auto six_at = [](std::uint8_t offset) {
        return Udp6Packet{.extensions = {{IPPROTO_FRAGMENT, {0, 0, offset, 1, 0, 0, 0, 9}}}}
            .frame();
    };
    EXPECT_EQ(share(six_at(0), six_at(4)), both);
}

TEST_F(KeyFlows, GoByTheMacsOfAFrameThatIsNotIp) {
    Bytes bare(EthernetHeader::size, 2);
    Bytes longer = bare + Bytes(50, 3);
    EXPECT_EQ(share(bare, longer), both);
    longer[5] = 9;
    EXPECT_EQ(share(bare, longer), host_only);
    EXPECT_EQ(share(bare, longer, true), neither);
    store_be16(&bare[12], ETHERTYPE_IP);
    EXPECT_EQ(share(bare, bare + Bytes(19, 0x45)), both) << "nor is one that is cut short";
}

TEST_F(KeyFlows, SpreadRunsOfAddressesAndPortsAsChanceWouldUnderAnySeed) {
    const Bytes four = UdpPacket().frame();
    const Bytes six = Udp6Packet().frame();
    // Chance gives 481, with a standard deviation of 5.
    constexpr std::size_t least = 455;
    for (std::uint64_t seed = 0; seed < 40; ++seed) {
        seed_flow_keys(seed);
        for (const auto& [frame, of_source, others] :
             {std::tuple(four, std::vector{26, 27, 28}, std::vector{31, 32, 34, 36}),
              std::tuple(six, std::vector{27, 36}, std::vector{43, 52, 54, 56})}) {
            for (const int at : of_source) {
                ASSERT_GE(queues_taken(frame, at, 16), least) << seed << ", hosts at " << at;
                ASSERT_GE(queues_taken(frame, at, 0), least) << seed << ", flows at " << at;
            }
            for (const int at : others) {
                ASSERT_GE(queues_taken(frame, at, 0), least) << seed << ", flows at " << at;
            }
        }
    }
}

TEST_F(KeyFlows, ChangeWithTheSeedAlone) {
    const std::vector frames{UdpPacket().frame(), Udp6Packet().frame()};
    const auto first = keys_of(frames);
    seed_flow_keys(2);
    EXPECT_THAT(keys_of(frames), ElementsAre(Not(first[0]), Not(first[1])));
    seed_flow_keys(1);
    EXPECT_EQ(keys_of(frames), first);
}

}  // namespace
}  // namespace hoplax::test
