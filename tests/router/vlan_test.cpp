#include "ipopt/short_ntp.hpp"
#include "tests/router/rig.hpp"
#include "tests/support/plain_queue.hpp"
#include "tools/source/random.hpp"

namespace hoplax::test {
namespace {

struct Vlans : Rig {
    /// To a host behind the interface of that number.
    static Bytes frame_to(PortIndex out, Family family, const std::optional<Option>& option = {},
                          const Bytes& payload = Bytes(14)) {
        if (family == Family::ipv4) {
            return UdpPacket{.to = ip(fmt::format("10.0.{}.2", out)),
                             .options = option ? bytes_of(*option) : Bytes(),
                             .payload = payload}
                .frame();
        }
        return Udp6Packet{.to = ip6(fmt::format("fd00:{}::2", out)),
                          .options = option ? ipv6_bytes_of(*option) : Bytes(),
                          .payload = payload}
            .frame();
    }

    static int tag_of(const Bytes& frame) {
        return load_be16(&frame[12]) == 0x8100 ? load_be16(&frame[14]) : 0;
    }
    static bool has_option(const Bytes& frame) { return carried_option(frame).has_value(); }

    const Option urgent{.hops = Hops(2), .budget = 30min};
};

TEST_F(Vlans, AreRoutedBetweenAndEachCountsItsOwnFrames) {
    for (const Family family : families) {
        inject({frame_to(2, family)});
        Bytes expected = sent(1).at(0);
        inject({tagged(frame_to(2, family), 0xe00a), tagged(tagged(frame_to(2, family), 20), 0)},
               0);
        EXPECT_THAT(sent(2), ElementsAre(expected, expected));

        inject({frame_to(vlan_20, family), frame_to(0, family)}, 0);
        const std::vector<Bytes> out = sent(2, 0);
        EXPECT_EQ(tag_of(out.at(0)), 20);
        EXPECT_EQ(out.at(0).size(), expected.size() + 4);
        EXPECT_EQ(Bytes(out[0].begin(), out[0].begin() + 12),
                  Bytes(expected.begin(), expected.begin() + 12));
        EXPECT_EQ(out.at(1).size(), expected.size());
    }
    const std::size_t bytes = frame_to(2, Family::ipv4).size() + frame_to(2, Family::ipv6).size();
    EXPECT_EQ(count(vlan_10, Stat::rx_bytes), bytes + 8);
    EXPECT_EQ(count(vlan_20, Stat::rx_packets), 2);
    EXPECT_EQ(count(0, Stat::rx_packets), 4);
    EXPECT_EQ(count(vlan_20, Stat::tx_bytes), bytes + 8);
    EXPECT_EQ(count(0, Stat::tx_bytes), bytes);
}

TEST_F(Vlans, InOneBurstEachMeetItsOwnRules) {
    set_ingress({.trust = false}, {}, {"udp and len > 200"}, vlan_10);
    set_ingress({}, {{"udp", {.hops = Hops(1), .budget = 1min}}}, {}, vlan_20);
    for (const Family family : families) {
        const Bytes plain = frame_to(2, family);
        const Bytes marked = frame_to(2, family, urgent);
        const Bytes large = frame_to(2, family, urgent, Bytes(300));
        inject({tagged(marked, 10), marked, tagged(plain, 20), tagged(large, 10), plain,
                tagged(large, 20), tagged(plain, 10)},
               0);
        std::vector<bool> options;
        std::ranges::transform(sent(6), std::back_inserter(options), has_option);
        EXPECT_THAT(options, ElementsAre(false, true, true, false, true, false));
    }
    EXPECT_EQ(count(vlan_10, DropReason::filtered), 2);
    EXPECT_EQ(count(vlan_10, Stat::policed_untrusted), 2);
    EXPECT_EQ(count(vlan_20, Stat::marked), 2);
}

TEST_F(Vlans, ThatNobodyHasAreDroppedByNameAndLinuxGetsTheRestByTheRightTwin) {
    const Bytes frame = frame_to(2, Family::ipv4);
    Bytes arp = frame;
    arp[13] = 0x06;
    give_linux_vlans({7}, vlan_10);
    interface(vlan_20).enabled = false;
    inject({tagged(frame, 11), tagged(frame, 10, 0x88a8), tagged(tagged(frame, 8), 10),
            tagged(arp, 10), tagged(tagged(frame, 7), 10), tagged(frame, 20)},
           0);
    inject({tagged(frame, 10)}, 1);
    const std::vector<Punted> all = punted();
    EXPECT_EQ(all.at(0).frame, arp);
    EXPECT_EQ(all.at(1).frame, tagged(frame, 7));
    EXPECT_EQ(count(vlan_10, PuntReason::arp) + count(vlan_10, PuntReason::not_ipv4), 2);
    EXPECT_EQ(count(0, DropReason::unknown_vlan), 2);
    EXPECT_EQ(count(vlan_10, DropReason::unknown_vlan), 1);
    EXPECT_EQ(count(1, DropReason::unknown_vlan), 1);
    EXPECT_EQ(count(vlan_20, DropReason::port_down), 1);
}

TEST_F(Vlans, GivePriorityBitsToCredibleDeadlinePacketsOnlyAlsoIfStrippedOrFromLinux) {
    plane().set_queue(0, {.stale_after = 1s});
    interface(vlan_10).priority = 5;
    interface(vlan_10).strips = true;
    for (const Family family : families) {
        const auto tag_for = [&](const std::optional<Option>& option) {
            inject({frame_to(vlan_10, family, option)});
            const Bytes out = sent(1, 0).at(0);
            EXPECT_EQ(out.size(), frame_to(vlan_10, family).size() + 4);
            return tag_of(out);
        };
        EXPECT_EQ(tag_for(urgent), 0xa00a);
        EXPECT_EQ(tag_for({}), 10);
        EXPECT_EQ(tag_for(Option{.budget = -1min}), 10);
        send_from_linux(frame_to(vlan_10, family, urgent), Origin::forwarded, vlan_10);
        EXPECT_EQ(tag_of(sent(1, 0).at(0)), 0xa00a);
    }
}

TEST_F(Vlans, PayTheLinkForTheirTag) {
    stop_the_clock();
    const auto spent_towards = [&](PortIndex out) {
        plane().set_queue(0, {.rate = Rate{8'000'000}, .link_delay = 1us});
        pass(10ms);
        inject({frame_to(out, Family::ipv4, urgent, Bytes(100))});
        return *urgent.budget - carried_option(sent(1, 0).at(0)).value().budget.value();
    };
    EXPECT_EQ(spent_towards(vlan_10) - spent_towards(0), 4us);
}

TEST_F(Vlans, ABacklogOfBothFamiliesAndTimingsOnTwoOfThemLeavesInThePlainScansOrder) {
    Random random(16);
    wire(0).stalled = true;
    inject({frame_to(0, Family::ipv4)});
    // Laxities per hop lie 5 s apart, so the order does not depend on when the router looks.
    std::vector<int> shares(200);
    std::iota(shares.begin(), shares.end(), 1);
    PlainQueue plain({}, {});
    std::vector<Bytes> frames;
    std::vector<int> tags;
    for (std::size_t id = 0; id < shares.size(); ++id) {
        std::swap(shares[id], shares[id + random.below(shares.size() - id)]);
        const int hops = 1 + static_cast<int>(random.below(2));
        const std::chrono::seconds laxity(shares[id] * 5 * hops);
        const Option option{0, Hops(hops), ShortNtp::at(wall_now() + laxity),
                            random.below(2) == 0 ? std::optional<Budget>(laxity) : std::nullopt};
        const PortIndex out = random.below(2) == 0 ? vlan_10 : vlan_20;
        tags.push_back(interface(out).vlan);
        frames.push_back(
            frame_to(out, families.at(random.below(2)), option, {static_cast<std::uint8_t>(id)}));
        Copy packet{};
        packet.length = static_cast<std::uint16_t>(id);
        packet.set_deadline(Duration(laxity).count(), Hops(hops), 0);
        plain.push(packet);
    }
    inject(frames);
    wire(0).stalled = false;
    const std::vector<Bytes> out = sent(1 + frames.size(), 0);
    for (const Bytes& frame : std::span(out).subspan(1)) {
        const std::size_t id = plain.pop(0).length;
        EXPECT_EQ(std::pair(std::size_t{frame.back()}, tag_of(frame)), std::pair(id, tags.at(id)));
    }
    EXPECT_TRUE(plain.empty());
}

TEST_F(Vlans, ACaptureOfTheLinkSeesPastTheOptionOfTaggedIpv6) {
    Capture capture(Filter("vlan 10 and udp dst port 7000"), {.in = true, .snap_length = 1500});
    const Bytes wanted =
        tagged(Udp6Packet{.to_port = 7000, .options = ipv6_bytes_of(Option())}.frame(), 10);
    std::array mbufs{plane().port(0).pool.copy_of(wanted),
                     plane().port(0).pool.copy_of(
                         tagged(Udp6Packet{.options = ipv6_bytes_of(Option())}.frame(), 10))};
    capture.see(mbufs, Capture::Side::in);
    std::vector<Bytes> seen;
    capture.read([&](const Capture::Copy& copy) { seen.push_back(copy.bytes); });
    EXPECT_THAT(seen, ElementsAre(wanted));
    rte_pktmbuf_free_bulk(mbufs.data(), mbufs.size());
}

}  // namespace
}  // namespace hoplax::test
