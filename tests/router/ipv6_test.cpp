#include <rte_mbuf.h>

#include "dataplane/forward/trim.hpp"
#include "tests/router/rig.hpp"
#include "tools/source/random.hpp"

namespace hoplax::test {
namespace {

/// An option of a hop-by-hop header, as a plain reader finds it.
struct Found {
    std::size_t alignment;
    Bytes bytes;

    friend bool operator==(const Found&, const Found&) = default;
};

/// Fails the test if Linux would refuse the padding.
std::vector<Found> options_in(const Bytes& frame) {
    std::vector<Found> all;
    const std::size_t end = frame.at(20) == 0 ? 54 + 8 * (frame.at(55) + 1) : 0;
    std::size_t padding = 0;
    for (std::size_t at = 56, size = 0; at < end; at += size) {
        size = frame.at(at) == 0 ? 1 : 2 + frame.at(at + 1);
        padding = frame[at] <= 1 ? padding + size : 0;
        EXPECT_LE(padding, 7);
        if (frame[at] > 1) {
            all.push_back({at % 8, Bytes(&frame[at], &frame.at(at + size))});
        }
    }
    EXPECT_EQ(load_be16(&frame[18]), frame.size() - 54);
    return all;
}

struct Ipv6 : Rig {
    static Bytes after(const Udp6Packet& packet) {
        inject({packet.frame()});
        return sent(1).at(0);
    }

    /// But for its MACs and hop limit.
    static Bytes as_it_came(Bytes frame) {
        std::copy_n(Udp6Packet().frame().begin(), 12, frame.begin());
        ++frame.at(21);
        return frame;
    }

    static PuntReason reason_for(const Udp6Packet& packet) {
        inject({packet.frame()});
        return given_to_linux().at(0);
    }

    /// Up to three options that are skipped, with padding before each.
    Bytes other_options(std::size_t most = 3) {
        Bytes all;
        for (std::uint64_t left = random.below(most + 1); left > 0; --left) {
            const auto size = static_cast<std::uint8_t>(random.below(12));
            all = all + Bytes(random.below(8)) + Bytes{0x1e, size} + Bytes(size, 0x3e);
        }
        return all;
    }

    Random random{4};
};

TEST_F(Ipv6, IsForwardedWithItsHopLimitAndCountLoweredWhereverItsOptionLies) {
    for (int trial = 0; trial < 200 && !HasFailure(); ++trial) {
        const Bytes before = other_options() + Bytes(random.below(8));
        const Bytes behind = other_options();
        Option option = option_in(1h, 3);
        Udp6Packet packet{.options = before + ipv6_bytes_of(option) + behind};
        const Bytes out = after(packet);
        option.hops = Hops(2);
        packet.options = before + ipv6_bytes_of(option) + behind;
        EXPECT_EQ(as_it_came(out), packet.frame());
        EXPECT_EQ(MacAddress::load(out.data()), neighbour_mac);
    }
    EXPECT_EQ(as_it_came(after({})), Udp6Packet().frame());
}

TEST_F(Ipv6, LosesEveryOptionOfOursAndKeepsAllOthersInLine) {
    for (const bool at_the_way_in : {false, true}) {
        set_ingress({.trust = !at_the_way_in});
        interface(2).strips = !at_the_way_in;
        for (int trial = 0; trial < 300 && !HasFailure(); ++trial) {
            Udp6Packet packet;
            for (int ours = 0; ours <= trial % 2; ++ours) {
                packet.options = packet.options + other_options(2) + Bytes(random.below(8)) +
                                 ipv6_bytes_of(option_in(1h, 3));
            }
            packet.options = packet.options + other_options(2);
            std::vector<Found> others = options_in(packet.frame());
            std::erase_if(others, [](const Found& one) { return one.bytes[0] == 0x3e; });
            const Bytes out = as_it_came(after(packet));
            EXPECT_EQ(options_in(out), others);
            EXPECT_TRUE(!others.empty() || out == Udp6Packet().frame()) << "no empty header stays";
        }
    }
}

TEST_F(Ipv6, IsMarkedBesideOtherOptionsByRulesThatSeePastExtensionHeaders) {
    set_ingress({}, {{"udp dst port 9000", {.hops = Hops(4), .max_size = 1500, .budget = 1min}}},
                {"udp port 53"});
    for (int trial = 0; trial < 300 && !HasFailure(); ++trial) {
        Udp6Packet packet{.options = other_options()};
        packet.extensions.resize(trial % 7,
                                 {IPPROTO_DSTOPTS, extension_with(Bytes{0x1e, 200} + Bytes(200))});
        const Bytes out = after(packet);
        std::vector<Found> found = options_in(out);
        found.erase(found.begin());
        EXPECT_EQ(found, options_in(packet.frame()));
        EXPECT_EQ(carried_option(out).value().hops, Hops(3));
        packet.to_port = 9001;
        EXPECT_EQ(as_it_came(after(packet)), packet.frame());
        packet.to_port = 53;
        inject({packet.frame()});
    }
    EXPECT_EQ(count(1, DropReason::filtered), 300);

    set_ingress({}, {{"ip6", {.hops = Hops(4), .max_size = 1500}}});
    EXPECT_FALSE(carried_option(after({.payload = Bytes(1500 - 48 - 15)})));
    EXPECT_EQ(after({.from_port = 1, .payload = Bytes(1500 - 48 - 16)}).size(), 1514);
    EXPECT_FALSE(
        carried_option(after({.extensions = {{IPPROTO_FRAGMENT, {0, 0, 0, 1, 0, 0, 0, 7}}}})));
    EXPECT_EQ(count(1, Stat::unmarked_mtu), 1);
    EXPECT_EQ(count(1, Stat::unmarked_fragment), 1);
}

TEST_F(Ipv6, NoNumberOfExtensionHeadersAndNoCutThroughThemGetsPastADropRule) {
    set_ingress({}, {}, {"udp dst port 5060"});
    const Udp6Packet::Extension padding{IPPROTO_DSTOPTS, extension_with({})};
    for (const std::size_t headers : {8, 9, 170}) {
        Udp6Packet packet{.to_port = 5060, .extensions = std::vector(headers, padding)};
        inject({packet.frame()});
        packet.to_port = 5061;
        EXPECT_EQ(as_it_came(after(packet)), packet.frame());
    }
    EXPECT_EQ(count(1, DropReason::filtered), 3);

    const Udp6Packet::Extension first_fragment{IPPROTO_FRAGMENT, {0, 0, 0, 1, 0, 0, 0, 7}};
    const Bytes whole =
        Udp6Packet{.to_port = 5061, .extensions = {first_fragment, padding, padding}}.frame();
    for (const std::uint16_t kept : {16, 24, 32}) {
        Bytes cut(whole.begin(), whole.begin() + 54 + kept);
        store_be16(&cut[18], kept);
        inject({cut});
    }
    EXPECT_EQ(sent(1).at(0).size(), 54 + 32) << "only that has the ports";
    EXPECT_EQ(count(1, DropReason::filtered), 5);
}

TEST_F(Ipv6, GrowsToNoMoreThanTheLeastMtuByDefault) {
    set_ingress({}, {{"udp", {.hops = Hops(4)}}});
    for (std::size_t size = 1260; size <= 1280; ++size) {
        EXPECT_EQ(after({.payload = Bytes(size - 48)}).size() - 14,
                  size <= 1264 ? size + 16 : size);
    }
}

TEST_F(Ipv6, HasItsTimeHeldChargedAndConverted) {
    set_ingress({.min_laxity = 10min});
    plane().set_queue(2, {.link_delay = 1min});
    const Option held = carried_option(after({.options = ipv6_bytes_of({.budget = 1s})})).value();
    EXPECT_NEAR(in_seconds(held.budget.value()), 540, 20);
    interface(2).timing = Timing::budget;
    EXPECT_NEAR(in_seconds(carried_option(after({.options = ipv6_bytes_of(option_in(20min, 3))}))
                               .value()
                               .budget.value()),
                1140, 20);
    interface(2).timing = Timing::deadline;
    send_from_linux(Udp6Packet{.options = ipv6_bytes_of({0, Hops(5), {}, 20min})}.frame(),
                    Origin::forwarded);
    const Option converted = carried_option(sent(1).at(0)).value();
    EXPECT_NEAR(seconds_left(converted), 1200, 20);
    EXPECT_EQ(converted.hops, Hops(4));
}

TEST_F(Ipv6, IsTrimmedToTheDatagramThatAShorterPayloadWouldHaveMade) {
    Udp6Packet packet{.options = ipv6_bytes_of({0xff, Hops(3), {}}), .payload = Bytes(101, 7)};
    Bytes frame = packet.frame();
    struct {
        rte_mbuf mbuf;
        Packet record;
    } buffer{};
    auto& [mbuf, record] = buffer;
    mbuf.buf_addr = frame.data();
    mbuf.pkt_len = mbuf.data_len = static_cast<std::uint16_t>(frame.size());
    record.option_at = ipv6_option::first_offset;
    record.flags = 0xff;
    record.length = static_cast<std::uint16_t>(frame.size() - 14);
    frame.resize(14 + trim_datagram(record, 2));
    packet.payload.resize(51);
    packet.options = ipv6_bytes_of({0xe7, Hops(3), {}});
    EXPECT_EQ(frame, packet.frame());
}

TEST_F(Ipv6, GoesToLinuxForAllThatOnlyLinuxMayDecide) {
    EXPECT_EQ(reason_for({.options = {5, 2, 0, 0}}), PuntReason::options) << "router alert";
    EXPECT_EQ(reason_for({.options = {0x5e, 0}}), PuntReason::options) << "discard if unknown";
    EXPECT_EQ(reason_for({.options = Bytes(8) + Bytes{0x1e, 0}}), PuntReason::options);
    EXPECT_EQ(reason_for({.ttl = 1}), PuntReason::ttl_expired);
    EXPECT_EQ(reason_for({.to = ip6("fd00:9::1")}), PuntReason::no_route);
    EXPECT_EQ(reason_for({.payload = Bytes(1500 - 47)}), PuntReason::too_big);
    EXPECT_EQ(reason_for({.from = ip6("fe80::1")}), PuntReason::local);
    EXPECT_EQ(reason_for({.to = ip6("fe80::1")}), PuntReason::local);
    EXPECT_EQ(reason_for({.to_mac = MacAddress(0x3333)}), PuntReason::multicast);
    plane().tables().detour.ipv4 = true;
    after({});
    plane().tables().detour.ipv6 = true;
    EXPECT_EQ(reason_for({}), PuntReason::detour);

    interface(1).forwards_ipv6 = false;
    set_ingress({.trust = false});
    inject({Udp6Packet{.options = ipv6_bytes_of(option_in(1h, 3))}.frame()});
    const Punted plain = punted().at(0);
    EXPECT_EQ(plain.reason, PuntReason::not_ipv4);
    EXPECT_EQ(plain.frame, Udp6Packet().frame()) << "and it is policed on the way";
}

TEST_F(Ipv6, IsDroppedByNameIfItIsBrokenOrHidesAnOption) {
    const Bytes ours = ipv6_bytes_of(option_in(1h, 3));
    Bytes cut = Udp6Packet().frame();
    cut.pop_back();
    inject({cut, Udp6Packet{.from = ip6("ff02::1")}.frame(), Udp6Packet{.to = ip6("::1")}.frame(),
            Udp6Packet{.options = {0x1e, 9, 0, 0, 0, 0}}.frame(),
            Udp6Packet{.options = Bytes(hop_by_hop::most_entries) + ours}.frame(),
            Udp6Packet{.options = ours, .extensions = {{IPPROTO_HOPOPTS, extension_with(ours)}}}
                .frame(),
            Udp6Packet{.extensions = {{IPPROTO_FRAGMENT, Bytes(8)},
                                      {IPPROTO_HOPOPTS, extension_with(ours)}}}
                .frame()});
    EXPECT_EQ(count(1, DropReason::truncated), 1);
    EXPECT_EQ(count(1, DropReason::martian), 2);
    EXPECT_EQ(count(1, DropReason::bad_header), 4);
}

}  // namespace
}  // namespace hoplax::test
