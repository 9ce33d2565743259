#include <set>
#include <thread>

#include "ipopt/hoplax.h"
#include "tests/support/wiretap.hpp"
#include "tests/system/chain.hpp"

namespace hoplax::test {
namespace {

using HopCounts = SystemTest;

const std::optional<Chain::Keys> plain_linux;
const std::optional<Chain::Keys> a_hoplaxd = Chain::Keys();

/// Without the times, which differ from run to run.
Json count_from(const Host& host, const std::string& arguments) {
    Json found = hoplax_json(words("hops " + arguments), &host);
    EXPECT_EQ(found.erase("round_trip_ms") + found.erase("path_delay_ms"), 2);
    return found;
}

/// A link from the first node straight to `node`.
void add_shortcut(const Chain& chain, std::size_t node) {
    join(chain.nodes[0], "short", chain.nodes[node], "short");
    chain.nodes[0].ip("address add 10.9.0.1/24 dev short");
    chain.nodes[node].ip("address add 10.9.0.2/24 dev short");
}

TEST_F(HopCounts, AreRightForNoneToEightRoutersOfEitherKind) {
    const Chain chain({a_hoplaxd, plain_linux, plain_linux, a_hoplaxd, a_hoplaxd, plain_linux,
                       a_hoplaxd, plain_linux});
    for (int routers = 0; routers <= 8; ++routers) {
        for (const std::string method : {"ttl", "reply-ttl", "record-route"}) {
            if (method != "record-route" || routers < 8) {
                const Json count = count_from(
                    chain.nodes[0], Chain::address_of(routers + 1) + " --method " + method);
                EXPECT_EQ(count["hops"], routers) << method;
                EXPECT_EQ(count["method"], method);
            }
        }
    }
    EXPECT_THAT(hoplax(words("hops 10.0.8.2 --method record-route"), &chain.nodes[0]).errors,
                HasSubstr("too far for this method"));

    // The return path is shorter, the initial TTL odd, and the last router sends no ICMP.
    add_shortcut(chain, 9);
    chain.nodes[9].ip("route replace 10.0.0.0/24 via 10.9.0.1");
    chain.nodes[9].sysctl("ipv4/ip_default_ttl", 100);
    run_command({"nft",
                 "add table t; add chain t c { type filter hook output priority 0; }; add rule t c "
                 "ip protocol icmp drop"},
                &chain.nodes[8]);
    EXPECT_EQ(count_from(chain.nodes[0], "10.0.8.2").dump(),
              R"({"host":"10.0.8.2","hops":8,"method":"ttl"})");
    EXPECT_EQ(count_from(chain.nodes[0], "10.0.8.2 --method reply-ttl")["hops"], 28)
        << "which is why that is only a fallback";
}

TEST_F(HopCounts, AHostThatDoesNotAnswerGivesAClearResult) {
    const Chain chain({plain_linux});
    chain.nodes[2].sysctl("ipv4/icmp_echo_ignore_all", 1);
    Process asking(words(built("hoplax") + " hops 10.0.1.2"), &chain.nodes[0]);
    EXPECT_EQ(asking.wait(15s), 1);
    EXPECT_THAT(
        asking.errors(),
        HasSubstr("does not answer echo requests; the last router that did is 10.0.0.2, at hop 1"));
    EXPECT_THAT(hoplax(words("hops 10.7.7.7"), &chain.nodes[2]).errors, HasSubstr("unreachable"));
}

TEST_F(HopCounts, FallBackWhenLowTtlsAreFiltered) {
    const Chain chain({plain_linux, plain_linux});
    run_command({"nft",
                 "add table t; add chain t c { type filter hook input priority 0; }; add rule t c "
                 "ip ttl < 64 drop"},
                &chain.nodes[3]);
    EXPECT_EQ(count_from(chain.nodes[0], "10.0.2.2").dump(),
              R"({"host":"10.0.2.2","hops":2,"method":"record-route"})");
}

TEST_F(HopCounts, NeedNoPrivilegeWherePingSocketsAreAllowed) {
    const Chain chain({a_hoplaxd, plain_linux});
    const std::string command =
        fmt::format("setpriv --bounding-set -net_raw {} hops 10.0.2.2", built("hoplax"));
    EXPECT_THAT(chain.nodes[0].run(command).errors, HasSubstr("ping_group_range"));
    run_command({"sysctl", "net.ipv4.ping_group_range=0 0"}, &chain.nodes[0]);
    EXPECT_THAT(chain.nodes[0].run(command).output,
                HasSubstr("2 routers to 10.0.2.2, by TTL-limited"));
    EXPECT_THAT(chain.nodes[0].run(command + " --method record-route").output,
                HasSubstr("2 routers"));
}

TEST_F(HopCounts, OfAGroupAreTheGreatestAmongThoseWhoAnswer) {
    const Chain chain({});
    for (const Host& host : chain.nodes) {
        host.sysctl("ipv4/icmp_echo_ignore_broadcasts", 0);
    }
    chain.nodes[1].sysctl("ipv4/ip_default_ttl", 61);  // it looks three routers away
    EXPECT_EQ(count_from(chain.nodes[0], "224.0.0.1")["hops"], 0);
    EXPECT_EQ(count_from(chain.nodes[0], "224.0.0.1 --method reply-ttl")["hops"], 3);
}

TEST_F(HopCounts, ARerouteInMidRunIsPickedUpUnderAutoOnly) {
    const Chain chain({a_hoplaxd, plain_linux, a_hoplaxd});
    const Scratch scratch;
    Process receiver(words(built("hoplax") + " recv --port 9000 --log " + scratch.file("log")),
                     &chain.nodes[4]);
    const std::string send =
        built("hoplax") +
        " send 10.0.3.2:9000 --model constant --duration 1min --spin 0 --json --name ";
    Process automatic(words(send + "auto"), &chain.nodes[0]);
    Process fixed(words(send + "fixed --hops 3"), &chain.nodes[0]);
    const auto last_arrives_with = [&](const std::string& flow, int hops) {
        return eventually([&] {
            const std::string log = read_file(scratch.file("log"));
            const auto row = log.rfind('\n' + flow + ',');
            return row != std::string::npos && split_list(log.substr(row + 1), '\n')
                                                   .front()
                                                   .ends_with(fmt::format(",{}", hops));
        });
    };
    EXPECT_TRUE(last_arrives_with("auto", 1)) << "Linux does not lower the count";
    add_shortcut(chain, 4);
    chain.nodes[0].ip("route add 10.0.3.2 via 10.9.0.2");
    EXPECT_TRUE(last_arrives_with("auto", 0));
    EXPECT_TRUE(last_arrives_with("fixed", 3));
    automatic.stop(SIGINT);
    EXPECT_EQ(Json::parse(automatic.output())["hops"], 0);
}

TEST_F(HopCounts, ADaemonWithNoPortsServesApplicationsAndForgetsOnAReroute) {
    const Chain chain({plain_linux, plain_linux});
    TestRouter daemon(chain.nodes[0], "[hops]\ndefault = 7");
    daemon.wait_until_ready();
    const in_addr far{ip("10.0.2.2").network_order()};
    EXPECT_EQ(hoplax_hops(daemon.socket().c_str(), far, 0), 7);
    EXPECT_EQ(hoplax_hops(daemon.socket().c_str(), far, 1), 2);
    EXPECT_THAT(daemon.command("show hops").output, HasSubstr("10.0.2.2     2  ttl"));

    const Inbox inbox = chain.nodes[3].listen(9000);
    EXPECT_EQ(run({built("tests/send-with-deadline"), "10.0.2.2", "9000", daemon.socket()},
                  &chain.nodes[0])
                  .status,
              0);
    std::array<char, 16> data{};
    hoplax_option option{};
    int has_option = 0;
    set_option(inbox.fd(), SOL_SOCKET, SO_RCVTIMEO, timeval{5, 0});
    EXPECT_EQ(hoplax_recvfrom(inbox.fd(), data.data(), data.size(), nullptr, &option, &has_option),
              5);
    EXPECT_TRUE(has_option == 1 && option.hops == 2 && option.flags == HOPLAX_DISCARD_EXPIRED);
    EXPECT_NEAR(option.deadline_ns - hoplax_now_ns(), 0, 10e9);

    add_shortcut(chain, 3);
    chain.nodes[0].ip("route add 10.0.2.2 via 10.9.0.2");
    EXPECT_THAT(daemon.command("hops 10.0.2.2").output, HasSubstr("0 routers"));
}

TEST_F(HopCounts, ProbesToAHostLookAlikeToEcmpButNeverRepeatASequenceNumber) {
    const Chain chain({plain_linux});
    TestRouter daemon(chain.nodes[0], "");
    daemon.wait_until_ready();
    Wiretap tap(chain.nodes[1], "left");
    for (const std::string ping_groups : {"1 0", "0 0"}) {  // by a raw socket, and a ping socket
        run_command({"sysctl", "net.ipv4.ping_group_range=" + ping_groups}, &chain.nodes[0]);
        chain.nodes[0].ip("route add 10.0.1.2 via 10.0.0.2\nroute delete 10.0.1.2");
        EXPECT_THAT(daemon.command("hops 10.0.1.2").output, HasSubstr("1 router "));
    }
    constexpr std::ptrdiff_t icmp = 14 + 20;
    std::set<Bytes> starts;
    std::set<std::uint16_t> sequences;
    for (const Bytes& frame : tap.take(100ms)) {
        if (load_be16(&frame[12]) == 0x0800 && frame[14 + 9] == IPPROTO_ICMP && frame[icmp] == 8) {
            starts.emplace(frame.begin() + icmp, frame.begin() + icmp + 6);
            EXPECT_TRUE(sequences.insert(load_be16(&frame[icmp + 6])).second);
        }
    }
    EXPECT_GT(sequences.size(), 16);
    EXPECT_EQ(starts.size(), 1) << "of type, code, checksum and identifier";
}

TEST_F(HopCounts, MarkingNeverWaitsAndKeepsToItsBounds) {
    Testbed net({.right = "[[mark]]\nport = 'left'\nfilter = 'udp'\ndeadline = "
                          "'1s'\n[hops]\ndefault = 5\ncache = 20\nprobes_per_second = 40\n"
                          "[[route]]\nto = '172.16.0.0/16'\nvia = '10.0.2.2'"});
    Inbox inbox = net.b.listen(9000);
    const Descriptor socket = net.a.udp_to("10.0.2.2:9000");
    const auto hops_left = [&] {
        send_datagram(socket, {1});
        return receive(inbox, 1).at(0).option.value().hops.count();
    };
    EXPECT_EQ(hops_left(), 5);
    EXPECT_TRUE(eventually([&] { return hops_left() == 0; }));

    const double before = number(net.router->port("right")["from_linux"]);
    const auto start = std::chrono::steady_clock::now();
    for (int host = 0; host < 1000; ++host) {
        send_datagram(net.a.udp_to(fmt::format("172.16.{}.{}:9", host / 200, 1 + host % 200)), {1});
        std::this_thread::sleep_for(2ms);
    }
    const double probes = number(net.router->port("right")["from_linux"]) - before;
    EXPECT_GT(probes, 10);
    EXPECT_LT(probes, 15 + 40 * in_seconds(std::chrono::steady_clock::now() - start));
    EXPECT_EQ(net.router->show("hops").size(), 20);
}

TEST_F(HopCounts, ThousandsOfSilentHostsHoldUpNoOtherCount) {
    const Chain chain({plain_linux, plain_linux});
    chain.nodes[1].ip("route add blackhole 172.16.0.0/16");
    TestRouter daemon(chain.nodes[0], "[hops]\ndefault = 7");
    daemon.wait_until_ready();
    const std::string control = daemon.socket();
    const auto count_to = [&](Ipv4Address host, int wait) {
        return hoplax_hops(control.c_str(), {host.network_order()}, wait);
    };
    ASSERT_EQ(count_to(ip("10.0.1.2"), 1), 1);
    for (std::uint32_t host = 1; host <= 4200; ++host) {
        ASSERT_EQ(count_to(Ipv4Address(0xac10'0000 + host), 0), 7);
    }
    EXPECT_EQ(count_to(ip("10.0.1.2"), 0), 1) << "it is still in the cache";
    EXPECT_EQ(count_to(ip("10.0.2.2"), 1), 2);
}

}  // namespace
}  // namespace hoplax::test
