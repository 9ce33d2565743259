#include <sstream>
#include <thread>

#include "control/kernel/forwarding_rules.hpp"
#include "tests/system/testbed.hpp"
#include "tests/system/trials.hpp"

namespace hoplax::test {
namespace {

struct LinuxRules : SystemTest {
    /// How many of twenty datagrams to that port cross.
    static std::size_t crossing(Testbed& net, std::uint16_t port) {
        Inbox inbox = net.b.listen(port);
        const Descriptor socket = net.a.udp_to(fmt::format("10.0.2.2:{}", port));
        for (int i = 0; i < 20; ++i) {
            send_datagram(socket, {1});
        }
        return receive(inbox, 20, 300ms).size();
    }

    static void tell(Testbed& net, const std::string& script) {
        run_command({"sh", "-ec", script}, &net.middle);
    }

    static std::string detour(Testbed& net) {
        const std::string output = net.router->command("show ports").output;
        return output.substr(std::min(output.find("forwarded packets"), output.size()));
    }
};

struct BarringRule {
    std::string add;
    std::string remove;
    std::string named_as;
};

TEST_F(LinuxRules, EveryKindHoldsWithinASecondAndIsNamed) {
    Testbed net({});
    for (const BarringRule& rule : std::vector<BarringRule>{
             {"nft 'add table inet fw; add chain inet fw c { type filter hook forward priority 0; }"
              "; add rule inet fw c udp dport 9000 drop'",
              "nft 'add table inet fw { flags dormant; }'", "chain c of table inet fw"},
             {"nft 'add table netdev n; add chain netdev n c { type filter hook ingress device "
              "left "
              "priority 0; }; add rule netdev n c udp dport 9000 drop'",
              "nft flush ruleset", "chain c of table netdev n"},
             {"iptables-nft -A FORWARD -p udp --dport 9000 -j DROP", "iptables-nft -F",
              "chain FORWARD of table ip filter"},
             {"iptables-legacy -t raw -A PREROUTING -p udp --dport 9000 -j DROP",
              "iptables-legacy -t raw -F", "chain PREROUTING of iptables-legacy table raw"},
             {"ip rule add pref 32766 ipproto udp dport 9000 blackhole; ip rule del pref 32766 "
              "table main; ip rule add pref 32766 table main",
              "ip rule del blackhole", "rule 32766"},
             {"ip xfrm policy add dir fwd src 0.0.0.0/0 dst 0.0.0.0/0 proto udp dport 9000 action "
              "block",
              "ip xfrm policy flush", "IPsec"},
         }) {
        SCOPED_TRACE(rule.add);
        tell(net, rule.add);
        std::this_thread::sleep_for(1s);
        EXPECT_EQ(crossing(net, 9000), 0);
        EXPECT_EQ(crossing(net, 9001), 20);
        EXPECT_THAT(detour(net), HasSubstr(rule.named_as));
        tell(net, rule.remove);
        EXPECT_TRUE(eventually([&] { return detour(net).empty(); }, 3s)) << detour(net);
        const Json before = net.router->port("left")["to_linux_by_reason"]["detour"];
        EXPECT_EQ(crossing(net, 9000), 20);
        EXPECT_EQ(net.router->port("left")["to_linux_by_reason"]["detour"], before);
    }
    EXPECT_TRUE(net.router->accounts_for_every_packet());
}

TEST(Ipvs, IsFoundByItsServicesOfEachFamily) {
    const auto families_of = [](const std::string& services) {
        std::string found;
        for (const Family family : families) {
            std::istringstream list(
                "IP Virtual Server version 1.2.1 (size=4096)\nProt LocalAddress:Port Scheduler "
                "Flags\n"
                "  -> RemoteAddress:Port Forward Weight ActiveConn InActConn\n" +
                services);
            found += kernel::lists_ipvs_service(list, family) ? name_of(family) : "";
        }
        return found;
    };
    EXPECT_EQ(families_of(""), "");
    EXPECT_EQ(families_of("TCP  0A000101:0050 rr\n  -> "
                          "[fd00:0002:0000:0000:0000:0000:0000:0002]:0050 Tunnel 1 0 0\n"),
              "IPv4");
    EXPECT_EQ(families_of("UDP  [fd00:0001:0000:0000:0000:0000:0000:0001]:0035 wlc\n"), "IPv6");
    EXPECT_EQ(families_of("FWM  00000001 rr\n"), "IPv4IPv6");
}

TEST_F(LinuxRules, APolicyToDropOrNotToForwardHoldsToo) {
    Testbed net({});
    for (const auto& [add, remove] :
         {std::pair{"iptables-nft -P FORWARD DROP", "iptables-nft -P FORWARD ACCEPT"},
          {"ip xfrm policy setdefault fwd block", "ip xfrm policy setdefault fwd accept"},
          {"ip rule add pref 9 table 9; for n in 0 9 32766 32767; do ip rule del pref $n; done",
           "ip rule add pref 0 table local; ip rule add pref 32766 table main"},
          {"ip xfrm policy setdefault out block", "ip xfrm policy setdefault out accept"},
          {"iptables-legacy -P FORWARD DROP", "iptables-legacy -P FORWARD ACCEPT"},
          {"sysctl net.ipv4.conf.left.forwarding=0", "sysctl net.ipv4.conf.left.forwarding=1"}}) {
        tell(net, add);
        EXPECT_TRUE(eventually([&] { return crossing(net, 9000) == 0; }, 3s)) << add;
        tell(net, remove);
        EXPECT_TRUE(eventually([&] { return detour(net).empty(); }, 3s)) << detour(net);
    }
}

TEST_F(LinuxRules, ThoseOnAMacvlanOfATwinCount) {
    Testbed net({});
    net.middle.ip("link add vrrp link left type macvlan\nlink set vrrp up");
    tell(net,
         "nft 'add table netdev n; add chain netdev n c { type filter hook ingress device vrrp "
         "priority 0; policy drop; }'");
    EXPECT_TRUE(
        eventually([&] { return detour(net).find("table netdev n") != std::string::npos; }));
}

TEST_F(LinuxRules, ThoseForTheRoutersOwnPacketsCauseNoDetour) {
    Testbed net({});
    tell(net,
         "iptables-nft -A INPUT -p tcp -j DROP; iptables-legacy -A OUTPUT -p tcp -j DROP; "
         "ip rule add iif lo table 7; nft 'add table netdev n; add chain netdev n c { type filter "
         "hook ingress device lo priority 0; policy drop; }; add table ip6 six; add chain ip6 six "
         "c { type filter hook forward priority 0; policy drop; }'");
    std::this_thread::sleep_for(500ms);
    EXPECT_EQ(detour(net), "");
}

TEST_F(LinuxRules, HoldFromTheFirstPacketAndAreBypassedOnlyOnRequestAndLoudly) {
    Testbed net({.router = "keep_twins = true"});
    // So that no packet goes through Linux for want of a neighbour.
    net.middle.ip(fmt::format("neighbour replace 10.0.2.2 dev right lladdr {} nud permanent",
                              net.b.mac_of("eth0").text()));
    net.router->process().stop();
    tell(net, "iptables-nft -A FORWARD -p udp --dport 9000 -j DROP");
    Inbox inbox = net.b.listen(9000);
    {
        const Process steady(
            words(built("hoplax") + " send 10.0.2.2:9000 --model constant "
                                    "--interval 1ms --hops 1 --spin 0 --no-probes"),
            &net.a);
        net.router->restart();
        net.router->wait_until_ready(2);
        ASSERT_TRUE(eventually([&] { return net.router->port("left")["rx_packets"] > 200; }));
    }
    EXPECT_THAT(receive(inbox, 1, 100ms), IsEmpty());
    const Json punted = net.router->port("left")["to_linux_by_reason"];
    EXPECT_EQ(punted["unresolved"], 0);
    EXPECT_GT(punted["detour_deadline"], 0);

    net.router->write_config(Testbed::Plan{.router = "linux_rules = 'bypass'"}.config());
    ASSERT_EQ(net.router->command("reload").status, 0);
    EXPECT_THAT(net.router->command("show ports").errors,
                AllOf(HasSubstr("BYPASS"), HasSubstr("chain FORWARD")));
    ASSERT_TRUE(net.a.pings("10.0.2.2")) << "so that the neighbour is known";
    send_datagram(net.a.udp_to("10.0.2.2:9000"), {1});
    EXPECT_EQ(receive(inbox, 1).size(), 1);
}

TEST_F(LinuxRules, PolicyRoutingLeadsWhereTheMainTableDoesNot) {
    Testbed net({});
    net.b.ip("address add 172.16.0.1/32 dev lo");
    net.middle.ip(
        "route add blackhole 172.16.0.0/16\nroute add default via 10.0.2.2 table 7\n"
        "rule add from 10.0.1.0/24 to 172.16.0.0/16 table 7");
    EXPECT_TRUE(eventually([&] { return net.a.pings("172.16.0.1"); }, 3s));
}

TEST_F(LinuxRules, BehindMasqueradeABarredPortStaysBarredAndACallKeepsItsDeadlineBesideTcp) {
    Testbed net({.right =
                     "rate = '10Mbit'\ncatch_up = '100ms'\nbest_effort_aqm = 'none'\nlimit = 200\n"
                     "[[mark]]\nport = 'left'\nfilter = 'udp dst port 9001'\ndeadline = "
                     "'100ms'\nhops = 2"});
    tell(net, "nft -f " + in_source("examples/firewall.nft"));
    net.a.ip("route replace default via 10.0.1.1 congctl reno");  // which fills any queue
    net.b.ip("route del default");  // so it can answer no inside address
    ASSERT_TRUE(eventually([&] { return !detour(net).empty(); }));
    EXPECT_EQ(crossing(net, 5060), 0);

    const std::jthread bulk([&] {
        EXPECT_GT(tcp_transfer(net.a, net.b, "10.0.2.2:5001", 1'000'000'000, 6s), 4'000'000);
    });
    const auto waiting = [&] {
        return net.router->show("queues")[1]["classes"]["best_effort"]["bytes"];
    };
    ASSERT_TRUE(eventually([&] { return waiting() > 125'000; })) << "100 ms of the link";
    EXPECT_GE(share_of_call_on_time(net.a, net.b, "10.0.2.2", std::nullopt), 0.95);
}

}  // namespace
}  // namespace hoplax::test
