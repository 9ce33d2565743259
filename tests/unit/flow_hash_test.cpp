#include "dataplane/wire/flow_hash.hpp"

#include "dataplane/wire/contents.hpp"
#include "tests/support/testing.hpp"

namespace hoplax::test {
namespace {

std::uint32_t hash_of(Bytes frame) {
    return flow_hash(*Contents(frame).ip(), 7);
}

/// Makes an ICMP message of a datagram, whose header is as long.
Bytes as_icmp(Bytes frame, std::uint8_t type) {
    const bool is_ipv6 = Contents(frame).ip()->is_ipv6();
    frame.at(is_ipv6 ? 20 : 23) = is_ipv6 ? +IPPROTO_ICMPV6 : +IPPROTO_ICMP;
    frame.at(is_ipv6 ? 54 : 34) = type;
    return frame;
}

TEST(FlowHash, TellsFlowLabelsApart) {
    std::set<std::uint32_t> paths;
    for (std::uint16_t label = 0; label < 64; ++label) {
        Bytes frame = Udp6Packet().frame();
        store_be16(&frame[16], label);
        const std::uint32_t hash = hash_of(frame);
        frame[15] = 0x30;
        EXPECT_EQ(hash_of(frame), hash) << "whatever its ECN bits";
        paths.insert(hash % 4);
    }
    EXPECT_EQ(paths.size(), 4);
}

TEST(FlowHash, SendsAnIcmpErrorTheWayOfTheFlowThatItIsAbout) {
    const UdpPacket question;
    const Bytes answer = UdpPacket{.from = question.to,
                                   .to = question.from,
                                   .from_port = question.to_port,
                                   .to_port = question.from_port,
                                   .options = bytes_of(Option())}
                             .packet();
    UdpPacket error{.from = ip("10.9.9.9"), .payload = Bytes(answer.begin(), answer.begin() + 36)};
    EXPECT_EQ(hash_of(as_icmp(error.frame(), 3)), hash_of(question.frame()));
    EXPECT_NE(hash_of(as_icmp(error.frame(), 8)), hash_of(question.frame())) << "an echo request";

    const Udp6Packet question6;
    const Bytes answer6 = Udp6Packet{.from = question6.to,
                                     .to = question6.from,
                                     .from_port = question6.to_port,
                                     .to_port = question6.from_port,
                                     .options = ipv6_bytes_of(Option()),
                                     .payload = Bytes(1400)}
                              .frame();
    for (std::ptrdiff_t quoted = 0; quoted <= 70; ++quoted) {
        const Udp6Packet too_big{
            .from = ip6("fd00:9::9"),
            .payload = Bytes(answer6.begin() + 14, answer6.begin() + 14 + quoted)};
        EXPECT_EQ(hash_of(as_icmp(too_big.frame(), 2)) == hash_of(question6.frame()), quoted >= 60)
            << quoted;
    }
}

}  // namespace
}  // namespace hoplax::test
