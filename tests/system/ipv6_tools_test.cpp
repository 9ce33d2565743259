#include "ipopt/hoplax.h"
#include "tests/system/testbed.hpp"

namespace hoplax::test {
namespace {

using Ipv6Tools = SystemTest;

TEST_F(Ipv6Tools, OneReceiverMeasuresBothFamiliesAndDirections) {
    Testbed net({.with_ipv6 = true});
    const Scratch scratch;
    const std::string log = scratch.file("log");
    Process receiver({built("hoplax"), "recv", "--port", "9000", "--log", log, "--allow-reverse"},
                     &net.b);
    ASSERT_TRUE(comes_to_say(receiver, "listening"));
    const auto send = [&](const std::string& rest) {
        return hoplax_json(
            words("send --model constant --interval 10ms --duration 300ms --deadline 5s --spin 0 " +
                  rest),
            &net.a);
    };
    EXPECT_EQ(send("10.0.2.2:9000 --name four")["hops"], 1);
    const Json six =
        send("[fd00:2::2]:9000 --name six --timing budget --size 2000 --dscp EF --both");
    EXPECT_EQ(six["hops"], 1);
    EXPECT_EQ(six["fragmented"], 30);
    EXPECT_EQ(six["runs"][0]["total"]["received"], 30);
    receiver.stop();
    const Json flows = hoplax_json({"report", log})["runs"][0]["flows"];
    ASSERT_EQ(flows.size(), 2);
    EXPECT_EQ(flows[0]["received"], 30);
    EXPECT_EQ(flows[1]["received"], 30);
    EXPECT_TRUE(flows[1]["in_routers_ms"].is_object());
}

TEST_F(Ipv6Tools, HopsAreCountedAndWaitsMeasured) {
    Testbed net({.right = "link_delay = '2s'", .with_ipv6 = true});
    const Json found =
        hoplax_json(words("hops fd00:2::2 --waits --count 2 --deadline 10s"), &net.a);
    EXPECT_EQ(found["hops"], 1);
    EXPECT_EQ(found["waits"][0]["address"], "fd00:1::1");
    EXPECT_NEAR(number(found["waits"][0]["wait_ms"]), 2100, 101);
    EXPECT_EQ(hoplax_json(words("hops fd00:2::2 --method reply-ttl"), &net.a)["hops"], 1);
    EXPECT_THAT(hoplax(words("hops fd00:2::2 --method record-route"), &net.a).errors,
                HasSubstr("no record route"));
    const auto host = std::bit_cast<in6_addr>(ip6("fd00:2::2"));
    EXPECT_EQ(hoplax_hops6(net.router->socket().c_str(), &host, 1), 0);
}

TEST_F(Ipv6Tools, TheLibrarySendsEachFamilysOptionOnOneSocket) {
    const Host host;
    host.enable_ipv6("lo");
    const Descriptor socket = host.inside([] {
        return bound_socket(SOCK_DGRAM, {IpAddress::any(Family::ipv6), 9000});
    });
    ASSERT_EQ(hoplax_receive_options(socket.get()), 0);
    for (const auto* address : {"::1", "::ffff:127.0.0.1"}) {
        const sockaddr_in6 to = Endpoint{ip6(address), 9000}.socket_address().storage;
        const hoplax_timed_option sent{HOPLAX_BUDGET, 25'000'000, 4, HOPLAX_DISCARDABLE};
        ASSERT_EQ(hoplax_sendto6(socket.get(), "x", 1, &to, &sent, HOPLAX_IPV6_OPTION), 1);
        EXPECT_EQ(hoplax_sendto6(socket.get(), "x", 1, &to, &sent, 5), -1);
        char byte = 0;
        hoplax_timed_option got{};
        ASSERT_EQ(hoplax_recvfrom6(socket.get(), &byte, 1, nullptr, &got, HOPLAX_IPV6_OPTION), 1);
        EXPECT_EQ(std::tuple(got.timing, got.time_ns, got.hops, got.flags),
                  std::tuple(sent.timing, sent.time_ns, sent.hops, sent.flags));
    }
}

TEST_F(Ipv6Tools, TsharkReadsTheOptionWithoutAWarning) {
    const Scratch scratch;
    const WallTime now(1'800'000'000s);
    const Bytes deadline = ipv6_bytes_of({Option::discardable, Hops(3), ShortNtp::at(now + 250ms)});
    const Bytes budget =
        Bytes{5, 2, 0, 0} + ipv6_bytes_of({.hops = Hops(5), .budget = Budget(-2500)});
    const std::string file = scratch.write(
        "c.pcap",
        pcap_of(
            {{now.time_since_epoch(), Udp6Packet{.from_port = 50'000, .options = deadline}.frame()},
             {now.time_since_epoch(),
              tagged(
                  Udp6Packet{.to = ip6("ff0e::1"), .from_port = 50'000, .options = budget}.frame(),
                  0xa00a)}}));
    EXPECT_EQ(run(words(fmt::format("tshark -r {} -X lua_script:{} -T fields -e hoplax.hops -e "
                                    "hoplax.laxity_ms -e udp.dstport -e _ws.expert.message",
                                    file, in_source("share/hoplax.lua"))))
                  .output,
              "3\t250\t9000\t\n5\t-2.5\t9000\t\n");
}

}  // namespace
}  // namespace hoplax::test
