#include "tests/router/rig.hpp"
#include "tools/source/random.hpp"

namespace {

std::atomic<std::uint64_t> allocations = 0;

}  // namespace

// glibc lets a program wrap malloc, and so count what its workers allocate.
#ifndef HOPLAX_SANITIZED
extern "C" void* __libc_malloc(std::size_t);
extern "C" void* malloc(std::size_t size) {
    thread_local bool is_worker = false;
    is_worker = is_worker || gettid() != getpid();
    allocations += is_worker ? 1 : 0;
    return __libc_malloc(size);
}
#endif

namespace hoplax::test {
namespace {

using Forwarding = Rig;

Bytes changed(std::size_t at, std::uint8_t value, bool mend_checksum = true) {
    Bytes frame = UdpPacket().frame();
    frame.at(at) = value;
    if (mend_checksum) {
        header_in(frame).compute_checksum();
    }
    return frame;
}

TEST_F(Forwarding, ChangesOnlyMacsTtlAndHopCount) {
    Random random(1);
    std::vector<Bytes> frames;
    std::vector<Bytes> expected;
    for (int hops = -128; hops <= 127; ++hops) {
        for (const std::size_t nops : {0, 1, 6}) {
            const auto flags = static_cast<std::uint8_t>(random.below(256) & 0xe2);
            Option option{flags, Hops(hops), ShortNtp(random.below(1ULL << 32))};
            UdpPacket packet{.ttl = static_cast<std::uint8_t>(2 + random.below(254)),
                             .options = Bytes(nops, 1) + bytes_of(option) + Bytes(nops / 2, 1)};
            frames.push_back(packet.frame() + Bytes(random.below(3)));
            option.hops =
                Hops(option.has(Option::minimum_laxity) ? hops : std::max(hops - 1, -128));
            packet.options = Bytes(nops, 1) + bytes_of(option) + Bytes(nops / 2, 1);
            packet.to_mac = neighbour_mac;
            --packet.ttl;
            own_mac.store(&expected.emplace_back(packet.frame())[6]);
        }
    }
    inject(frames);
    EXPECT_TRUE(sent(frames.size()) == expected);
    EXPECT_THAT(given_to_linux(), IsEmpty());
}

TEST_F(Forwarding, DropsBadFramesUnderTheirReasons) {
    const std::multimap<DropReason, Bytes> frames{
        {DropReason::other_host, changed(5, 0x55)},
        {DropReason::truncated, Bytes(9)},
        {DropReason::truncated, changed(17, 200)},
        {DropReason::bad_header, changed(14, 0x65)},
        {DropReason::bad_header, changed(14, 0x44)},
        {DropReason::bad_header, changed(17, 19)},
        {DropReason::bad_checksum, changed(22, 9, false)},
        {DropReason::martian, changed(26, 127)},
        {DropReason::martian, changed(26, 224)},
        {DropReason::martian, changed(30, 127)},
        {DropReason::martian, UdpPacket{.to = {}}.frame()},
        {DropReason::martian, UdpPacket{.from = {}}.frame()},
        {DropReason::martian, UdpPacket{.from = ip("255.255.255.255")}.frame()},
    };
    for (const auto& [reason, frame] : frames) {
        const std::uint64_t before = count(1, reason);
        inject({frame});
        EXPECT_EQ(count(1, reason), before + 1) << text_of(reason).name;
    }
}

TEST_F(Forwarding, PuntsWhatOnlyLinuxCanDo) {
    const std::multimap<PuntReason, Bytes> frames{
        {PuntReason::arp, changed(13, 0x06)},
        {PuntReason::not_ipv4, changed(12, 0x86)},
        {PuntReason::multicast, changed(0, 0xff)},
        {PuntReason::ttl_expired, UdpPacket{.ttl = 1}.frame()},
        {PuntReason::no_route, UdpPacket{.to = ip("10.9.9.9")}.frame()},
        {PuntReason::linux_route, UdpPacket{.to = ip("255.0.0.1")}.frame()},
        {PuntReason::linux_route, UdpPacket{.from_port = 67, .to_port = 68}.frame()},
        {PuntReason::too_big, UdpPacket{.payload = Bytes(1473)}.frame()},
        {PuntReason::options, UdpPacket{.options = {7, 7, 4, 0, 0, 0, 0}}.frame()},
        {PuntReason::options, UdpPacket{.options = {0x8a, 9, 0, 0}}.frame()},
    };
    for (const auto& [kind, frame] : frames) {
        inject({frame});
        EXPECT_THAT(given_to_linux(), ElementsAre(kind));
    }
}

TEST_F(Forwarding, CarriesTheReservedAddressesThatLinuxCarries) {
    const NextHopId by_port_2 = plane().tables().route_to(ip("10.0.2.2"));
    for (const char* text : {"240.0.0.1", "254.255.255.255", "0.1.2.3"}) {
        const Prefix network = Prefix{ip(text)}.widened(24);
        ASSERT_TRUE(plane().tables().routes.set(network, by_port_2));
        inject({UdpPacket{.to = ip(text)}.frame(), UdpPacket{.from = ip(text)}.frame()});
        EXPECT_EQ(sent(2).size(), 2) << text;
        plane().tables().routes.erase(network);
    }
}

TEST_F(Forwarding, AWideRouteFollowsItsNextHopAndChangesNoEntryOfTheTable) {
    ForwardingTables& tables = plane().tables();
    const Ipv4Address host = ip("10.0.99.1");  // beside the rig's routes
    const auto entry = [&] {
        std::uint32_t bits = host.bits();
        RouteTable::Entry found = 0;
        tables.routes.lookup({&bits, 1}, {&found, 1});
        return found;
    };
    const RouteTable::Entry before = entry();
    const NextHopId gateway{999};
    for (const int length : {0, 1, 3, region_length}) {
        const Prefix wide = Prefix{host}.widened(length);
        ASSERT_TRUE(tables.routes.set(wide, gateway));
        EXPECT_EQ(entry(), before);
        EXPECT_EQ(tables.route_to(host), gateway);
        for (const PortIndex port : {1, 2}) {
            tables.next_hops.set(gateway, NextHop(interface_of(port), neighbour_mac));
            EXPECT_FALSE(tables.next_hops.take_used(gateway));
            inject({UdpPacket{.to = host}.frame()});
            EXPECT_EQ(sent(1, port).size(), 1);
            EXPECT_TRUE(tables.next_hops.take_used(gateway))
                << "so that Linux confirms the neighbour";
        }
        tables.routes.erase(wide);
        inject({UdpPacket{.to = host}.frame()});
        EXPECT_THAT(given_to_linux(), ElementsAre(PuntReason::no_route));
    }
}

TEST_F(Forwarding, WhatLinuxWillOnlyAnswerUsesNoOtherKindsWayThere) {
    const Prefix network{ip("10.0.9.0"), 24};
    const auto reason_by = [&](NextHopId next_hop, UdpPacket packet) {
        EXPECT_TRUE(plane().tables().routes.set(network, next_hop));
        packet.to = ip("10.0.9.9");
        inject({packet.frame()});
        plane().tables().routes.erase(network);
        return given_to_linux().at(0);
    };
    const NextHopId unresolved = on_link_id(interface_of(2));
    EXPECT_EQ(reason_by(unresolved, {}), PuntReason::unresolved);
    EXPECT_EQ(reason_by(unresolved, {.ttl = 1}), PuntReason::ttl_expired);
    EXPECT_EQ(reason_by(unresolved, {.payload = Bytes(1473)}), PuntReason::too_big);
    EXPECT_EQ(reason_by(fixed_id(NextHop::Kind::through_linux), {.ttl = 1}),
              PuntReason::ttl_expired);
    EXPECT_EQ(reason_by(fixed_id(NextHop::Kind::local), {.ttl = 1}), PuntReason::local);
}

TEST_F(Forwarding, AnOptionOfTheWrongLengthIsCountedAndLeftAlone) {
    inject({UdpPacket{.options = {0x8a, 4, 1, 5}}.frame()});
    EXPECT_EQ(sent(1).at(0).at(37), 5);
    EXPECT_EQ(count(1, Stat::wrong_length_options), 1);
}

TEST_F(Forwarding, AFloodOfOnePuntReasonLeavesRoomForArp) {
    flood(UdpPacket{.ttl = 1}.frame(), 100'000);
    inject({changed(13, 0x06)});
    EXPECT_THAT(given_to_linux(), Contains(PuntReason::arp));
    EXPECT_GT(count(1, DropReason::slow_path_limit), 90'000);
}

TEST_F(Forwarding, AllocatesNothingPerPacket) {
#ifdef HOPLAX_SANITIZED
    GTEST_SKIP() << "the sanitizers have malloc";
#endif
    wire(2).keeps_outgoing = false;
    plane().set_queue(2, {.rate = Rate{100'000'000}});
    const Bytes frame = UdpPacket{.options = bytes_of(option_in(0s, 3))}.frame();
    flood(frame, 1000);
    const std::uint64_t before = allocations;
    flood(frame, 300'000);
    flood(frame, 300'000, 0);
    EXPECT_EQ(allocations - before, 0);
    EXPECT_GT(count(2, Stat::tx_packets), 1000);

    wire(0).keeps_outgoing = true;
    inject({UdpPacket{.to = ip("10.0.0.2")}.frame()});
    sent(1, 0);
    EXPECT_GT(allocations - before, 0) << "the count does see a worker that allocates";
}

TEST_F(Forwarding, TheRouteTableAgreesWithAPlainScan) {
    Ipv4Routes& table = plane().tables().routes;
    Random random(5);
    std::map<Prefix, NextHopId> plain;
    // Few distinct bits, so that prefixes nest. None starts with 10, where the rig's own are.
    const auto address = [&] {
        return Ipv4Address(0x4000'0000U +
                           (static_cast<std::uint32_t>(random.below(1ULL << 32)) & 0x9f01'01c3));
    };
    for (int step = 0; step < 1500; ++step) {
        const auto length = random.below(50) == 0 ? random.below(12) : 12 + random.below(21);
        if (plain.size() > 100 || (!plain.empty() && random.below(3) == 0)) {
            const auto gone =
                std::next(plain.begin(), static_cast<std::ptrdiff_t>(random.below(plain.size())));
            table.erase(gone->first);
            plain.erase(gone);
        } else {
            const Prefix prefix = Prefix{address()}.widened(static_cast<int>(length));
            ASSERT_TRUE(
                table.set(prefix, plain[prefix] = static_cast<NextHopId>(1 + random.below(4))));
        }
        for (int probe = 0; probe < 20; ++probe) {
            const Ipv4Address sought = address();
            NextHopId expected = fixed_id(NextHop::Kind::no_route);
            for (const auto& [prefix, id] : plain) {
                expected = prefix.contains(sought) ? id : expected;
            }
            ASSERT_EQ(table.lookup(sought), expected) << sought.text() << " at step " << step;
        }
    }
    for (const auto& [prefix, id] : plain) {
        table.erase(prefix);
    }
}

}  // namespace
}  // namespace hoplax::test
