#include <rte_mbuf.h>

#include "tests/router/rig.hpp"
#include "tools/source/random.hpp"

namespace hoplax::test {
namespace {

struct Parsing : Rig {
    std::uint8_t byte() { return static_cast<std::uint8_t>(random.below(256)); }

    Option random_option() {
        const auto time = static_cast<std::int32_t>(
            byte() < 50 ? now.short_ntp().bits() + random.below(3) - 1 : random.below(1ULL << 32));
        return {byte(), Hops(static_cast<std::int8_t>(byte() < 50 ? byte() : byte() % 9)),
                ShortNtp(time), byte() < 128 ? std::optional(Budget(time)) : std::nullopt};
    }

    Bytes random_ipv4() {
        UdpPacket packet{
            .from =
                Ipv4Address(0x0100'0000 + static_cast<std::uint32_t>(random.below(0x7e00'0000))),
            .to = Ipv4Address(0x0a00'0000 + static_cast<std::uint32_t>(random.below(3 * 256 + 4))),
            .ttl = byte(),
            .options = byte() < 170 ? bytes_of(random_option()) : Bytes(),
            .payload = Bytes(random.below(byte() < 12 ? 1500 : 30), byte())};
        if (byte() < 5) {
            packet.from_port = 67;
            packet.to_port = 68;
        }
        return packet.frame() + Bytes(random.below(2) * 5);
    }

    Bytes random_ipv6() {
        return Udp6Packet{.ttl = byte(),
                          .options = byte() < 170 ? ipv6_bytes_of(random_option()) : Bytes(),
                          .payload = Bytes(byte() % 20)}
            .frame();
    }

    /// Mostly simple, and now and then with one byte changed, or cut short.
    Bytes random_frame() {
        const bool is_ipv4 = byte() < 150;
        Bytes frame = is_ipv4 ? random_ipv4() : random_ipv6();
        if (byte() < 60) {
            constexpr std::array<std::uint8_t, 8> telling{0, 1, 6, 0x47, 127, 224, 0xfe, 0xff};
            frame[random.below(std::min<std::size_t>(frame.size(), is_ipv4 ? 46 : 74))] =
                byte() < 128 ? byte() : telling.at(random.below(telling.size()));
            if (is_ipv4 && byte() < 200 && header_in(frame).size() <= 28) {
                header_in(frame).compute_checksum();
            }
        }
        frame.resize(byte() < 5 ? 1 + random.below(frame.size()) : frame.size());
        return frame;
    }

    void read(Burst& burst, const std::vector<Bytes>& frames, step::Shortcuts shortcuts) const {
        begin_by_hand(burst, frames, now);
        step::parse(burst, plane().tables(), shortcuts);
        step::accept(burst, plane().tables());
    }

    /// All that later steps may read of a packet.
    static auto findings_on(const Burst& burst, std::size_t i) {
        const Packet& its = burst.packet(i);
        const auto frame = burst.frame(i).bytes();
        std::vector<std::int64_t> all{burst.forwarding.has(i), burst.punted.has(i),
                                      burst.forwarding.has(i) ? -1 : int(its.drop_reason)};
        for (const PacketSet set :
             {burst.ipv4, burst.ipv6, burst.with_option, burst.fragments, burst.expiring,
              burst.asking, burst.ip_multicast, burst.overdue}) {
            all.push_back(!burst.dropped.has(i) && set.has(i));
        }
        if (!burst.dropped.has(i)) {
            all.insert(all.end(),
                       {its.deadline, its.length, its.flags, its.hops, int(its.traffic_class),
                        int(its.in), std::bit_cast<std::uint16_t>(its.actions), its.time,
                        its.option_at, its.transport_at, its.ports, its.protocol, its.tos,
                        int(its.family), its.is_fragment, its.is_entering, its.has_rule,
                        burst.frame_size[i], burst.ipv4.has(i) ? burst.destination[i] : 0});
        }
        return std::pair(all, Bytes(frame.begin(), frame.end()));
    }

    Random random{9};
    Instant now{};
};

TEST_F(Parsing, TheFastBodiesRecordWhatThePlainOneDoes) {
    ByFamily<std::size_t> by_shortcut;
    std::size_t others = 0;
    Burst fast;
    Burst plain;
    for (int trial = 0; trial < 1500 && !HasFailure(); ++trial) {
        spare_interface().is_edge = trial % 2 == 0;
        now = {static_cast<sched::Ticks>(random.below(1ULL << 54)), random.below(1ULL << 63)};
        std::vector<Bytes> frames(1 + random.below(burst_size));
        std::ranges::generate(frames, [&] { return random_frame(); });
        read(fast, frames, {});
        read(plain, frames, {.ipv4 = false, .ipv6 = false});
        for (std::size_t i = 0; i < frames.size(); ++i) {
            EXPECT_EQ(findings_on(fast, i), findings_on(plain, i));
        }
        by_shortcut.ipv4 += (fast.simple & fast.ipv4).size();
        by_shortcut.ipv6 += (fast.simple & fast.ipv6).size();
        others += frames.size() - fast.simple.size();
        rte_pktmbuf_free_bulk(fast.mbufs.data(), frames.size());
        rte_pktmbuf_free_bulk(plain.mbufs.data(), frames.size());
    }
    EXPECT_GT(by_shortcut.ipv4, __builtin_cpu_supports("avx2") ? 15'000 : -1.0);
    EXPECT_GT(by_shortcut.ipv6, 10'000);
    EXPECT_GT(others, 3000);
}

TEST_F(Parsing, FindsTheOffsetsPortsAndDscpAndPassesNoVerdict) {
    Bytes four = UdpPacket{.to_mac = neighbour_mac,
                           .from = ip("127.0.0.1"),
                           .ttl = 0,
                           .options = Bytes{1, 1, 1, 1} + bytes_of(option_in(1s, 3))}
                     .frame();
    four[15] = 46 << 2 | 1;
    header_in(four).compute_checksum();
    Bytes six = Udp6Packet{.extensions = {{IPPROTO_DSTOPTS, extension_with({})}}}.frame();
    store_be16(&six[14], 0x6000 | (46 << 2 | 1) << 4);
    Burst burst;
    begin_by_hand(burst, {four, six});
    step::parse(burst, plane().tables());
    EXPECT_EQ(burst.forwarding.size(), 2);
    for (const auto& [i, transport_at] : {std::pair(0, 32), {1, 48}}) {
        const Packet& packet = burst.packet(i);
        EXPECT_EQ(packet.transport_at, transport_at);
        EXPECT_EQ(ntohl(packet.ports), 5000 << 16 | 9000);
        EXPECT_EQ(std::pair(packet.dscp(), packet.tos & 3), std::pair(46, 1));
    }
    EXPECT_EQ(burst.packet(0).option_at, 24);
    rte_pktmbuf_free_bulk(burst.mbufs.data(), 2);
}

}  // namespace
}  // namespace hoplax::test
