#include "dataplane/forward/trim.hpp"

#include "tests/router/rig.hpp"
#include "tools/source/random.hpp"

namespace hoplax::test {
namespace {

Bytes after_trim(Bytes frame, int quarters) {
    struct {
        rte_mbuf mbuf;
        Packet record;
    } buffer{};
    auto& [mbuf, packet] = buffer;
    mbuf.buf_addr = frame.data();
    mbuf.data_len = static_cast<std::uint16_t>(frame.size());
    packet.option_at = Ipv4Header::min_size;
    packet.flags = 0xff;
    packet.length = mbuf.data_len - 14;
    frame.resize(14 + trim_datagram(packet, quarters));
    return frame;
}

TEST(Trimming, GivesTheDatagramThatAShorterPayloadWouldHaveMade) {
    Random random(1);
    for (int trial = 0; trial < 2000; ++trial) {
        UdpPacket packet{.options = bytes_of({0xff, Hops(3), {}}),
                         .payload = Bytes(random.below(300))};
        std::ranges::generate(packet.payload, [&] { return random.below(256); });
        const Bytes whole = packet.frame();
        const int quarters = 1 + trial % 3;
        packet.payload.resize(packet.payload.size() - packet.payload.size() * quarters / 4);
        packet.options = bytes_of({0xe7, Hops(3), {}});
        ASSERT_EQ(after_trim(whole, quarters), packet.frame());
    }
}

TEST(Trimming, LeavesFragmentsAlone) {
    Bytes fragment = UdpPacket{.payload = Bytes(100)}.frame();
    fragment[20] = 0x20;
    EXPECT_EQ(after_trim(fragment, 2), fragment);
}

}  // namespace
}  // namespace hoplax::test
