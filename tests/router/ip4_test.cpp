#include "dataplane/forward/ip4.hpp"

#include <rte_mbuf.h>

#include "tests/router/rig.hpp"
#include "tools/source/random.hpp"

namespace hoplax::test {
namespace {

struct Ip4 : Rig {
    /// Mostly usual, and now and then with one fault.
    Bytes random_frame() {
        const auto byte = [&] { return static_cast<std::uint8_t>(random.below(256)); };
        UdpPacket packet{
            .from =
                Ipv4Address(0x0100'0000 + static_cast<std::uint32_t>(random.below(0x7e00'0000))),
            .to = Ipv4Address(0x0a00'0000 + static_cast<std::uint32_t>(random.below(3 * 256 + 4))),
            .ttl = byte(),
            .payload = Bytes(random.below(random.below(20) == 0 ? 1500 : 30), byte())};
        if (random.below(50) == 0) {
            packet.from_port = 67;
            packet.to_port = 68;
        }
        if (random.below(3) != 0) {
            packet.options = bytes_of({byte(), Hops(static_cast<std::int8_t>(byte())),
                                       ShortNtp(random.below(1ULL << 32))});
            packet.options[0] = random.below(2) == 0 ? Option::deadline_type : Option::budget_type;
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

    Random random{9};
};

TEST_F(Ip4, TheVectorBodyRecordsWhatThePlainOneDoes) {
    if (!__builtin_cpu_supports("avx2")) {
        GTEST_SKIP() << "this processor has no AVX2";
    }
    std::size_t usual = 0;
    std::size_t others = 0;
    Burst fast;
    Burst plain;
    for (int trial = 0; trial < 1500 && !HasFailure(); ++trial) {
        spare_interfaces()[{}].is_edge = trial % 2 == 0;
        std::vector<Bytes> frames(1 + random.below(burst_size));
        std::ranges::generate(frames, [&] { return random_frame(); });
        begin_by_hand(fast, frames);
        begin_by_hand(plain, frames);
        for (std::size_t i = 0; i < frames.size(); ++i) {  // as they are without any tags
            frames[i].assign(fast.data[i], fast.data[i] + fast.frame(i).size());
        }
        const PacketSet done = step::ip4_avx2(fast);
        step::ip4_plain(plain, plain.forwarding - plain.ipv6);
        for (std::size_t i = 0; i < frames.size(); ++i) {
            if (done.has(i)) {
                EXPECT_EQ(record_of(fast, i), record_of(plain, i));
            } else {
                EXPECT_TRUE(std::ranges::equal(fast.frame(i).bytes(), frames[i]))
                    << "the rest are untouched";
            }
        }
        usual += done.size();
        others += frames.size() - done.size();
        rte_pktmbuf_free_bulk(fast.mbufs.data(), frames.size());
        rte_pktmbuf_free_bulk(plain.mbufs.data(), frames.size());
    }
    EXPECT_GT(usual, 40'000);
    EXPECT_GT(others, 1000);
}

}  // namespace
}  // namespace hoplax::test
