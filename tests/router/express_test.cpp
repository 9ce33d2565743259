#include "dataplane/forward/express.hpp"

#include <rte_mbuf.h>

#include "dataplane/forward/classify.hpp"
#include "dataplane/forward/validate.hpp"
#include "tests/router/rig.hpp"
#include "tools/source/random.hpp"

namespace hoplax::test {
namespace {

struct Express : Rig {
    /// Mostly usual, and now and then with one fault.
    Bytes random_frame() {
        const auto byte = [&] { return static_cast<std::uint8_t>(random.below(256)); };
        UdpPacket packet{
            .from =
                Ipv4Address(0x0100'0000 + static_cast<std::uint32_t>(random.below(0x7e00'0000))),
            .to = Ipv4Address(0x0a00'0000 + static_cast<std::uint32_t>(random.below(3 * 256 + 4))),
            .ttl = byte(),
            .payload = Bytes(random.below(random.below(20) == 0 ? 1500 : 30), byte())};
        if (random.below(3) != 0) {
            packet.options = bytes_of({byte(), Hops(static_cast<std::int8_t>(byte())),
                                       ShortNtp(random.below(1ULL << 32))});
        }
        Bytes frame = packet.frame() + Bytes(random.below(2) * 5);
        if (random.below(12) == 0) {
            frame[random.below(42)] =
                random.below(2) == 0
                    ? byte()
                    : std::array<std::uint8_t, 4>{0, 127, 224, 0x47}[random.below(4)];
            if (random.below(4) != 0 && header_in(frame).size() <= 28) {
                header_in(frame).compute_checksum();
            }
        }
        return frame;
    }

    static rte_mbuf* mbuf_with(const Bytes& frame) {
        rte_mbuf* mbuf = rte_pktmbuf_alloc(plane().port(1).pool.get());
        std::memcpy(rte_pktmbuf_append(mbuf, frame.size()), frame.data(), frame.size());
        return mbuf;
    }

    /// The plain steps must forward the frame too, and to the very same effect.
    void expect_as_plain(const Bytes& frame, sched::Packet packet, PortIndex port) const {
        Burst burst;
        rte_mbuf* own = mbuf_with(frame);
        burst.frames.push_back(Frame::of(own));
        validate(burst, own_mac);
        route(burst, plane().tables());
        rewrite(burst, plane().tables().links);
        Batch<sched::Packet> plain;
        classify(burst.frames, now, false, plain);
        EXPECT_EQ(plain.size(), 1);
        EXPECT_EQ(burst.frames[0].next_hop.port(), port);
        EXPECT_TRUE(std::ranges::equal(Frame::of(own).bytes(),
                                       Frame::of(static_cast<rte_mbuf*>(packet.handle)).bytes()));
        packet.handle = own;
        packet.deadline =
            packet.traffic_class == sched::TrafficClass::deadline ? packet.deadline : 0;
        packet.arrival = 0;
        using Words = std::array<std::uint64_t, 4>;
        EXPECT_EQ(std::bit_cast<Words>(packet), std::bit_cast<Words>(plain[0]));
        rte_pktmbuf_free(own);
    }

    Random random{9};
    const Instant now{123'456'789, 0xffff'ff00'1234};
};

TEST_F(Express, DoesJustWhatThePlainStepsDo) {
    if (!has_express()) {
        GTEST_SKIP() << "this processor has no AVX2";
    }
    std::size_t taken = 0;
    for (int trial = 0; trial < 1500 && !HasFailure(); ++trial) {
        std::vector<Bytes> frames(1 + random.below(burst_size));
        std::ranges::generate(frames, [&] { return random_frame(); });
        std::vector<rte_mbuf*> mbufs;
        std::ranges::transform(frames, std::back_inserter(mbufs), mbuf_with);
        Classified result;
        express(mbufs, plane().tables().links[1], plane().tables(), now, result);
        for (std::size_t i = 0; i < frames.size(); ++i) {
            if (i < result.packets.size()) {
                expect_as_plain(frames[i], result.packets[i], result.ports[i]);
                EXPECT_TRUE(!result.all_for_one_port || result.ports[i] == result.ports[0]);
            } else {
                EXPECT_TRUE(std::ranges::equal(Frame::of(mbufs[i]).bytes(), frames[i]))
                    << "the rest are untouched";
            }
        }
        taken += result.packets.size();
        rte_pktmbuf_free_bulk(mbufs.data(), mbufs.size());
    }
    EXPECT_GT(taken, 10'000);
}

}  // namespace
}  // namespace hoplax::test
