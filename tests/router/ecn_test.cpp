#include "dataplane/forward/steps.hpp"
#include "dataplane/wire/contents.hpp"
#include "tests/router/rig.hpp"

namespace hoplax::test {
namespace {

class CongestionMark : public Rig {
protected:
    static Bytes with_tos(Bytes frame, std::uint8_t tos) {
        const IpHeader header = *Contents(frame).ip();
        const std::uint16_t first = load_be16(header.data());
        store_be16(header.data(),
                   header.is_ipv6() ? (first & 0xf00f) | tos << 4 : (first & 0xff00) | tos);
        header.compute_checksum();
        return frame;
    }

    static void read(Burst& burst, const std::vector<Bytes>& frames, bool is_from_linux) {
        begin_by_hand(burst, frames);
        is_from_linux ? step::from_linux(burst, Origin::forwarded, plane().tables(),
                                         plane().slow_path().trips())
                      : step::parse(burst, plane().tables());
    }

    /// As it leaves a trunk, with `more` actions.
    Bytes departed(const Bytes& frame, bool is_from_linux, Actions more, std::uint16_t tag) {
        Burst burst;
        read(burst, {frame}, is_from_linux);
        Packet* packet = &burst.packet(0);
        EXPECT_EQ(packet->tos, burst.ip(0).tos());
        packet->actions |= more;
        packet->next_hop = NextHop(interface_of(0), neighbour_mac);
        packet->tag = tag;
        const sched::LinkDelay delay({}, router_tick_rate);
        rte_mbuf* mbuf = nullptr;
        step::depart({&packet, 1}, {{}, delay, plane().tables(), 0}, interface(0), &mbuf, counters);
        const auto bytes = Frame::of(mbuf).bytes();
        Bytes left(bytes.begin(), bytes.end());
        rte_pktmbuf_free(mbuf);
        return left;
    }

    Counters counters;
};

TEST_F(CongestionMark, ChangesOnlyTheEcnBitsAndTheChecksumBesideAnyOtherAction) {
    const Option option = option_in(1s, 3);
    const Bytes four = UdpPacket{.options = bytes_of(option)}.frame();
    const Bytes six = Udp6Packet{.options = ipv6_bytes_of(option)}.frame();
    std::uint64_t marks = 0;
    for (const auto& [frame, others] : std::vector<std::pair<Bytes, Actions>>{
             {UdpPacket().frame(), Actions::none()},
             {UdpPacket().frame(), Action::add_option},
             {UdpPacket{.options = Bytes(4, 1)}.frame(), Actions::none()},
             {four, Actions::none()},
             {four, Action::strip_option},
             {four, Action::convert_option | Action::spend_budget},
             {Udp6Packet().frame(), Actions::none()},
             {Udp6Packet().frame(), Action::add_option},
             {six, Actions::none()},
             {six, Action::strip_option}}) {
        for (const bool is_from_linux : {false, true}) {
            for (const int ecn : {1, 2, 3}) {
                const Bytes sent = with_tos(frame, 46 << 2 | ecn);
                const std::uint16_t tag = ecn == 2 ? 10 : 0;
                EXPECT_EQ(departed(sent, is_from_linux, others | Action::mark_congestion, tag),
                          with_tos(departed(sent, is_from_linux, others, tag), 46 << 2 | 3));
                ++marks;
            }
        }
    }
    EXPECT_EQ(counters[Stat::ecn_marked].get(), marks);
}

TEST_F(CongestionMark, MendsAnyChecksum) {
    Bytes frame = UdpPacket().frame();
    const Ipv4Header header = header_in(frame);
    for (std::uint32_t i = 0; i < 4 << 16; ++i) {
        header.data()[1] = i % 4;
        store_be16(header.data() + 4, i / 4);
        header.compute_checksum();
        header.mark_congestion();
        ASSERT_TRUE(header.tos() == 3 && header.checksum_is_right()) << i;
    }
}

TEST_F(CongestionMark, IsNotOfferedForAFrameFromLinuxThatDepartCannotRead) {
    const Bytes capable = with_tos(UdpPacket().frame(), 2);
    Bytes not_ip = capable;
    store_be16(&not_ip[12], 0x88b5);
    Burst burst;
    read(burst, {tagged(capable, 7), not_ip, Bytes(capable.begin(), capable.end() - 1)}, true);
    for (const std::size_t i : burst.forwarding) {
        EXPECT_EQ(burst.packet(i).tos, 0) << i;
    }
    rte_pktmbuf_free_bulk(burst.mbufs.data(), burst.mbufs.size());
}

}  // namespace
}  // namespace hoplax::test
