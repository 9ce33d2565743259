#include <sys/un.h>

#include "tests/system/testbed.hpp"

namespace hoplax::test {
namespace {

/// Someone else has given the twin `right` an address and a route.
struct Restart : SystemTest {
    void SetUp() override {
        SystemTest::SetUp();
        if (!IsSkipped() && !HasFatalFailure()) {
            net.emplace(Testbed::Plan{.right = "[[route]]\nto = '20.0.0.0/8'\nvia = '10.0.2.2'"});
            net->b.ip("address add 172.16.0.1/32 dev lo");
            net->middle.ip(
                "address add 10.0.2.77/24 dev right\nroute add 172.16.0.0/16 via 10.0.2.2");
        }
    }

    void start_with(const std::string& config) {
        net->router->write_config(config);
        net->router->restart();
        net->router->wait_until_ready(2);
    }

    void expect_theirs_kept() {
        EXPECT_TRUE(eventually([&] { return net->a.pings("172.16.0.1"); }, 5s));
        EXPECT_TRUE(net->a.pings("10.0.2.77"));
        EXPECT_EQ(net->router->route("172.16.0.0/16")["action"], "forward");
    }

    std::string linux_has() const {
        return net->middle.run("ip address").output + net->middle.run("ip route").output;
    }

    std::optional<Testbed> net;
};

TEST_F(Restart, AfterAKillWhatOthersAddedIsThereAndWhatIsNoLongerConfiguredIsNot) {
    net->router->process().stop(SIGKILL);
    start_with(port_config("inside", "af_packet:wa", "10.0.1.1/24") +
               port_config("right", "af_packet:wb", "10.0.2.3/24"));
    net->b.ip("route replace default via 10.0.2.3");
    expect_theirs_kept();
    EXPECT_THAT(linux_has(), AllOf(Not(HasSubstr("left")), Not(HasSubstr("10.0.2.1/")),
                                   Not(HasSubstr("20.0.0.0"))));
    EXPECT_EQ(net->router->process().stop(), 0);
    EXPECT_THAT(linux_has(), Not(HasSubstr("right"))) << "a clean stop takes them away";
}

TEST_F(Restart, KeepTwinsCarriesThemOverACleanStopAndAStartThatFails) {
    const Testbed::Plan plan{.router = "keep_twins = true"};
    net->router->write_config(plan.config());
    ASSERT_EQ(net->router->command("reload").status, 0);
    EXPECT_EQ(net->router->process().stop(), 0);

    // This one fails after it has taken the twins over: it has too few descriptors for its VLANs.
    TestRouter failing(net->middle, plan.config() + vlans_on("right", 40),
                       words("prlimit --nofile=80"));
    EXPECT_NE(failing.process().wait(30s).value_or(0), 0);
    EXPECT_THAT(failing.process().errors(), HasSubstr("Too many open files"));
    EXPECT_THAT(linux_has(), Not(HasSubstr("vlan1")));

    start_with(plan.config());
    expect_theirs_kept();
}

TEST_F(Restart, ADaemonOnAnotherSocketCannotTakeATwinThatIsInUse) {
    TestRouter second(net->middle, "[[port]]\nname = 'right'\ndevice = 'net_null0'");
    EXPECT_EQ(second.process().wait(30s), 2);
    EXPECT_THAT(second.process().errors(), HasSubstr("has an interface right already"));
    expect_theirs_kept();
}

/// All that hoplaxd may change of a machine's interfaces.
std::string settings_in(const Host& host) {
    std::string all = run_command(
        {"sh", "-c",
         "cd /proc/sys/net; grep -r . ipv4/conf ipv6/conf 2>/dev/null | sort; ip maddress;"
         "ip -o address show scope global | cut -d/ -f1;"
         "for link in wa wb pa pb; do ethtool -k $link; ethtool -l $link; done"},
        &host);
    for (const Json& link : parse_json(host.run("ip -j -d link").output)) {
        for (const char* key :
             {"ifname", "flags", "mtu", "address", "promiscuity", "altnames", "xdp"}) {
            all += fmt::format("{} {}\n", key, json_text(link.value(key, Json())));
        }
    }
    return all;
}

struct AfterAKill : SystemTest {
    static inline const std::string both_ports =
        port_config("left", "af_packet:wa", "10.0.1.1/24", "fd00:1::1/64") + "mtu = 1400" +
        port_config("right", "af_xdp:wb", "10.0.2.1/24") + vlans_on("left", 1) +
        "[[multicast]]\ngroup = '239.1.1.1'\nfrom = 'left'\nto = ['right']";

    /// Runs both ports until it is killed.
    void start_and_kill() {
        host.emplace().ip(
            "link add wa type veth peer name pa\nlink add wb numrxqueues 4 numtxqueues 4 type veth "
            "peer name pb numrxqueues 4 numtxqueues 4");
        host->enable_ipv6("wa");
        host->ip("address add fd00:9::1/64 dev wa");
        host->sysctl("ipv6/conf/pb/forwarding", 1);
        host->sysctl("ipv4/conf/wb/rp_filter", 2);
        host->run("ethtool -K wa gro on");
        at_first = settings_in(*host);
        router.emplace(*host, both_ports).wait_until_ready();
        host->ip("link set left address 02:00:00:00:00:77");
        ASSERT_TRUE(eventually([&] {
            return host->mac_of("wa").text() == "02:00:00:00:00:77" &&
                   host->run("ip maddress show wa").output.find("5e:01:01:01") != std::string::npos;
        }));
        router->port("left");  // it answers once it has noted the change
        router->process().stop(SIGKILL);
    }

    void run_cleanly(const std::string& config) {
        router->write_config(config);
        router->restart();
        router->wait_until_ready();
        EXPECT_EQ(router->process().stop(), 0) << router->process().errors();
    }

    std::optional<Host> host;
    std::optional<TestRouter> router;
    std::string at_first;
};

TEST_F(AfterAKill, ACleanStopLeavesLinuxAsItWasAtFirst) {
    ASSERT_NO_FATAL_FAILURE(start_and_kill());
    run_cleanly(both_ports);
    EXPECT_EQ(settings_in(*host), at_first);
}

TEST_F(AfterAKill, WhatTheNextConfigurationDoesNotUseIsPutBackToo) {
    ASSERT_NO_FATAL_FAILURE(start_and_kill());
    run_cleanly(port_config("other", "net_null0,no-rx=1", "10.0.3.1/24"));
    EXPECT_EQ(settings_in(*host), at_first);
}

TEST_F(AfterAKill, AnInterfaceThatSomeoneHasSetUpAnewStaysSo) {
    ASSERT_NO_FATAL_FAILURE(start_and_kill());
    host->sysctl("ipv4/conf/wa/arp_ignore", 1);
    host->ip("link set wa mtu 1300");
    run_cleanly(port_config("other", "net_null0,no-rx=1", "10.0.3.1/24"));
    EXPECT_THAT(host->run("ip link show wa").output,
                AllOf(HasSubstr(",UP"), HasSubstr("mtu 1300"), Not(HasSubstr("altname"))));
}

TEST_F(AfterAKill, APortWithNoMtuGetsTheInterfacesOwn) {
    ASSERT_NO_FATAL_FAILURE(start_and_kill());
    router->write_config(port_config("left", "af_packet:wa", "10.0.1.1/24") + vlans_on("left", 1) +
                         "\nmtu = 1500");
    router->restart();
    router->wait_until_ready();
    EXPECT_THAT(host->run("ip link show left").output, HasSubstr("mtu 1500"));
    EXPECT_THAT(host->run("ip link show wa").output, HasSubstr("mtu 1500"));
}

TEST_F(AfterAKill, AnMtuAndAMacThatSomeoneHasSetSinceStay) {
    for (const std::string& next :
         {both_ports, port_config("other", "net_null0,no-rx=1", "10.0.3.1/24")}) {
        router.reset();
        ASSERT_NO_FATAL_FAILURE(start_and_kill());
        host->ip("link set wa mtu 9000 address 02:00:00:00:00:88");
        run_cleanly(next);
        EXPECT_THAT(host->run("ip link show wa").output,
                    AllOf(HasSubstr("mtu 9000"), HasSubstr("02:00:00:00:00:88"),
                          Not(HasSubstr("altname"))));
    }
}

TEST_F(AfterAKill, Ipv6AddressesComeBackWithTheirFlags) {
    host.emplace().ip("link add wa type veth peer name pa\nlink set pa up\nlink set wa up");
    host->enable_ipv6("wa");
    host->ip(
        "address add fe80::1/64 dev wa nodad\naddress add fd00:7::1/64 dev wa nodad metric 77\n"
        "address add fd00:8::1/64 dev wa nodad preferred_lft 0\n"
        "address add fd00:9::1/64 dev wa nodad noprefixroute");
    const auto addresses = [&] {
        return run_command({"sh", "-c",
                            "(ip -o -6 address show wa | sed 's/tentative //';"
                            "ip -6 route | cut -d' ' -f1-7) | sort"},
                           &*host);
    };
    ASSERT_TRUE(eventually([&] { return addresses().find("ff:fe") != std::string::npos; }));
    const std::string before = addresses();
    const std::string config = port_config("left", "af_packet:wa", "10.0.1.1/24");
    router.emplace(*host, config).wait_until_ready();
    router->process().stop(SIGKILL);
    run_cleanly(config);
    EXPECT_EQ(addresses(), before);
}

TEST_F(AfterAKill, AnotherUsersSocketDoesNotPassForTheJournalsLock) {
    ASSERT_NO_FATAL_FAILURE(start_and_kill());
    const int link = parse_json(host->run("ip -j link show wa").output)[0]["ifindex"];
    std::vector<Descriptor> theirs;
    for (const char* ending : {"", ".1"}) {
        const Descriptor& one = theirs.emplace_back(host->inside(
            [] { return Descriptor(socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0)); }));
        sockaddr_un address{AF_UNIX, {}};
        fmt::format("hoplax-was.{}{}", link, ending).copy(&address.sun_path[1], 100);
        ASSERT_EQ(fchown(one.get(), 1001, 1001), 0);
        ASSERT_EQ(bind(one.get(), reinterpret_cast<const sockaddr*>(&address), sizeof address), 0);
    }
    router->restart();
    router->wait_until_ready();
    TestRouter second(*host, port_config("other", "net_null0,no-rx=1", "10.0.3.1/24"));
    second.wait_until_ready();
    EXPECT_EQ(second.process().stop(), 0);
    EXPECT_THAT(second.process().errors(), Not(HasSubstr("was killed"))) << "the lock still holds";
    EXPECT_EQ(router->process().stop(), 0);
    EXPECT_EQ(settings_in(*host), at_first);
}

TEST_F(AfterAKill, AJournalThatIsOnlyInMemoryIsWarnedOf) {
    host.emplace().ip("link add wa type veth peer name pa");
    router.emplace(*host, port_config("left", "af_packet:wa", "10.0.1.1/24")).wait_until_ready();
    TestRouter second(*host, port_config("other", "af_packet:wa", "10.0.3.1/24"));
    second.wait_until_ready();
    second.process().stop();
    router->process().stop();
    EXPECT_THAT(second.process().errors(), HasSubstr("settings of wa are only kept in memory"));
    EXPECT_THAT(router->process().errors(), Not(HasSubstr("in memory")));
}

TEST_F(AfterAKill, AnInterfaceThatHasGotAnAddressIsLeftWithAWarning) {
    ASSERT_NO_FATAL_FAILURE(start_and_kill());
    host->ip("address add 10.7.0.1/24 dev wb");
    run_cleanly(port_config("other", "net_null0,no-rx=1", "10.0.3.1/24"));
    EXPECT_THAT(router->process().errors(),
                AllOf(HasSubstr("wb answers no ARP"), HasSubstr("net/ipv4/conf/wb/arp_ignore=0"),
                      HasSubstr("net/ipv4/conf/wb/rp_filter=2")));
    EXPECT_THAT(host->run("ip link show wb").output, HasSubstr(",UP"));
}

}  // namespace
}  // namespace hoplax::test
