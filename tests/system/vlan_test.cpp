#include "dataplane/wire/contents.hpp"
#include "tests/support/wiretap.hpp"
#include "tests/system/testbed.hpp"

namespace hoplax::test {
namespace {

/// `right` has the VLAN `phones`, on which b stands for 10.0.10.2 with frames of its own making.
struct RealVlans : SystemTest {
    static std::string phones(std::string_view keys = "") {
        return fmt::format(
            "[[port]]\nname = 'phones'\nparent = 'right'\nvlan = 10\naddresses = "
            "['10.0.10.1/24']\n{}\n"
            "[[route]]\nto = '172.16.0.0/16'\nvia = '10.0.10.2'\n",
            keys);
    }

    /// The router's ARP request is answered by hand.
    static void answer_arp(Testbed& net) {
        Wiretap wire(net.b, "eth0");
        send_datagram(net.a.udp_to("10.0.10.2:9"), {1});
        const std::vector<Bytes> frames = wire.take(300ms);
        const auto request = std::ranges::find_if(frames, [](const Bytes& frame) {
            return load_be32(&frame[12]) == 0x8100'000a && load_be16(&frame[16]) == ETHERTYPE_ARP;
        });
        ASSERT_NE(request, frames.end());
        Bytes reply = *request;
        std::copy_n(&reply[6], 6, reply.begin());
        net.b.mac_of("eth0").store(&reply[6]);
        reply[18 + 7] = 2;
        std::swap_ranges(&reply[18 + 8], &reply[18 + 18], &reply[18 + 18]);
        net.b.mac_of("eth0").store(&reply[18 + 8]);
        net.b.send_frames("eth0", {reply});
        ASSERT_TRUE(eventually([&] { return !wire.take(50ms).empty(); }))
            << "the datagram that waited";
    }

    static Bytes from_a_phone(Testbed& net, std::uint16_t port = 9000, std::uint16_t vlan = 10) {
        return tagged(UdpPacket{.to_mac = net.middle.mac_of("phones"),
                                .from = ip("10.0.10.2"),
                                .to = ip("10.0.1.2"),
                                .to_port = port,
                                .payload = Bytes(1000)}
                          .frame(),
                      vlan);
    }
};

TEST_F(RealVlans, CarryFullFramesBothWaysWithTheirOwnRulesAndCounters) {
    for (const auto* driver : {"af_packet", "af_xdp"}) {
        SCOPED_TRACE(driver);
        Testbed net(
            {.driver = driver,
             .right = phones("vlan_priority = 5") +
                      "[[mark]]\nport = 'phones'\nfilter = 'udp'\ndeadline = '1s'\nhops = 2"});
        ASSERT_NO_FATAL_FAILURE(answer_arp(net));
        Wiretap wire(net.b, "eth0");
        ASSERT_TRUE(
            eventually([&] { return net.router->route("172.16.0.0/16")["action"] == "forward"; }));
        send_datagram(net.a.udp_to("172.16.0.1:9"), Bytes(1464), option_in(1s, 1));
        const Bytes out = wire.take(300ms).at(0);
        EXPECT_EQ(out.size(), 1518);
        EXPECT_EQ(load_be32(&out[12]), 0x8100'a00a);

        Inbox inbox = net.a.listen(9000);
        net.b.send_frames("eth0", {from_a_phone(net, 9000, 11), from_a_phone(net)});
        EXPECT_EQ(receive(inbox, 1).at(0).option.value().hops, Hops(1));
        EXPECT_EQ(net.router->port("phones")["marked"], 1);
        EXPECT_EQ(net.router->port("phones")["rx_packets"], 2);
        EXPECT_EQ(net.router->slow_packets("phones"), 0);
        EXPECT_EQ(net.router->dropped("unknown_vlan"), 1);
        EXPECT_TRUE(net.router->accounts_for_every_packet());
    }
}

TEST_F(RealVlans, AreNamedInShowSetTopAndCapture) {
    Testbed net({.right = phones() + "[[drop]]\nport = 'phones'\nfilter = 'udp port 7'"});
    EXPECT_THAT(net.router->command("show ports phones").output,
                AllOf(HasSubstr("VLAN 10 on right"), Not(HasSubstr("left"))));
    EXPECT_THAT(net.router->command("show routes phones").output,
                AllOf(HasSubstr("172.16.0.0/16"), Not(HasSubstr("10.0.2."))));
    EXPECT_THAT(net.router->command("show queues phones").output, HasSubstr("right"));
    EXPECT_THAT(net.router->command("show ports phone").errors, HasSubstr("did you mean"));
    EXPECT_THAT(net.router->command("top -n 1 --interval 50ms").output, HasSubstr("phones"));
    EXPECT_EQ(net.router->command("set phones vlan_priority=3 trust=false").status, 0);
    EXPECT_THAT(net.router->command("set phones core=0").errors, HasSubstr("parent's key"));
    EXPECT_THAT(net.router->command("set phones vlan=11").errors, HasSubstr("only a restart"));

    const Scratch scratch;
    const auto captured = [&](const std::string& flags) {
        Process capture(words(fmt::format("{} capture -c 1 -w {} --socket {} {}", built("hoplax"),
                                          scratch.file("c"), net.router->socket(), flags)));
        EXPECT_TRUE(comes_to_say(capture, "capturing"));
        net.b.send_frames("eth0", {from_a_phone(net, 8, 0), from_a_phone(net, 6, 11),
                                   from_a_phone(net, 7), from_a_phone(net, 9)});
        EXPECT_EQ(capture.wait(10s), 0) << capture.errors();
        return run(words("tshark -T fields -e vlan.id -e udp.dstport -r " + scratch.file("c")))
            .output;
    };
    EXPECT_EQ(captured("phones udp and not port 7"), "\t9\n");
    EXPECT_EQ(captured("phones --drops"), "\t7\n");
    EXPECT_EQ(captured("right --drops"), "11\t6\n");
    EXPECT_EQ(captured("right vlan 10 and udp port 9"), "10\t9\n");
}

TEST_F(RealVlans, FollowTheirParentAndOutliveACrash) {
    Testbed net({.right = phones()});
    net.middle.ip("link set right mtu 1400\nlink set right address 02:00:00:00:07:07");
    EXPECT_TRUE(eventually([&] {
        return net.router->port("phones")["mtu"] == 1400 &&
               net.middle.mac_of("phones") == net.middle.mac_of("right");
    }));
    net.b.ip("link set eth0 down");
    EXPECT_TRUE(eventually([&] { return net.router->route("172.16.0.0/16").is_null(); }));
    net.b.ip("link set eth0 up");
    net.middle.ip("link set phones down\nlink set phones up\naddress add 10.0.11.1/24 dev phones");
    EXPECT_TRUE(eventually([&] { return !net.router->route("172.16.0.0/16").is_null(); }));
    net.router->process().stop(SIGKILL);
    net.router->restart();
    net.router->wait_until_ready(3);
    EXPECT_EQ(net.router->route("10.0.11.0/24")["paths"][0]["port"], "phones");
}

}  // namespace
}  // namespace hoplax::test
