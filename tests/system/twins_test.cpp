#include "tests/support/cpu_time.hpp"
#include "tests/system/testbed.hpp"

namespace hoplax::test {
namespace {

using Twins = SystemTest;

TEST_F(Twins, ThatAreDeletedMovedOrRenamedComeBackAsTheyWere) {
    Testbed net({.right = "mtu = 1400\n[[route]]\nto = '172.16.0.0/16'\nvia = '10.0.2.2'",
                 .with_ipv6 = true});
    net.b.ip("address add 172.16.0.1/32 dev lo");
    const Host elsewhere;
    const auto twin = [&] { return net.middle.run("ip -o link show right").output; };
    const std::string at_first = twin();
    for (const std::string& mishap :
         {std::string("link del right"), "link set right netns " + elsewhere.path(),
          std::string("link set right down name wrong\nlink set dev right up")}) {
        SCOPED_TRACE(mishap);
        const Words steps = split_list(mishap, '\n');
        net.middle.ip(steps.front());
        ASSERT_TRUE(eventually([&] { return !twin().empty(); }, 5s));
        net.middle.ip(steps.size() > 1 ? steps.back() : "");
        EXPECT_TRUE(eventually([&] { return net.a.pings("172.16.0.1"); }, 5s));
        EXPECT_TRUE(eventually([&] { return net.b.pings("fd00:1::2"); }, 5s));
        EXPECT_TRUE(net.b.pings("10.0.2.1"));
        EXPECT_EQ(net.router->route("172.16.0.0/16")["action"], "forward");
        EXPECT_TRUE(eventually([&] { return twin() == at_first; }, 5s)) << twin() << at_first;
    }
    EXPECT_THAT(elsewhere.run("ip link").output, Not(HasSubstr("right")));
    net.router->process().stop(SIGKILL);
    EXPECT_THAT(twin(), HasSubstr("right")) << "it outlives a crash, as the first one did";
}

TEST_F(Twins, ThatCannotBeMadeAgainAreReportedUntilTheyCan) {
    Testbed net({.right = vlans_on("right", 1) + "addresses = ['10.0.3.1/24']\nmtu = 1300"});
    const std::string index = split_list(net.middle.run("ip -o link show vlan1").output, ':')[0];
    for (const auto& [intruder, cause] : std::map<std::string, std::string>{
             {"vlan1", "has taken its name"},
             {"other index " + index, "other has taken its index"}}) {
        kill(net.router->process().pid(), SIGSTOP);
        net.middle.ip(fmt::format("link del vlan1\nlink add {} type bridge", intruder));
        kill(net.router->process().pid(), SIGCONT);
        ASSERT_TRUE(net.router->comes_to_warn(cause));
        const Ran reload = net.router->command("reload");
        EXPECT_EQ(reload.status, 1);
        EXPECT_THAT(reload.errors, AllOf(HasSubstr("port vlan1 is down"), HasSubstr(cause)));
        EXPECT_THAT(net.router->command("show ports --json").output, HasSubstr(cause));
        const std::string name = words(intruder)[0];
        EXPECT_THAT(net.middle.run("ip address show " + name).output,
                    AllOf(HasSubstr("mtu 1500"), Not(HasSubstr("10.0.3.1"))));

        net.middle.ip("link del " + name);
        EXPECT_TRUE(eventually([&] { return net.router->port("vlan1")["state"] == "up"; }, 5s));
        EXPECT_THAT(net.middle.run("ip address show vlan1").output,
                    AllOf(HasSubstr("mtu 1300"), HasSubstr("10.0.3.1"),
                          HasSubstr(net.middle.mac_of("right").text())));
        EXPECT_EQ(net.router->command("reload").status, 0);
    }
}

/// A router with so many ports on veths, and then `more`.
struct ALargeRouter : SystemTest {
    void start(int ports, const std::string& more) {
        std::string config = "ipv6_forwarding = true\n";
        host.emplace().sysctl("ipv6/conf/default/disable_ipv6", 0);
        for (int i = 0; i < ports; ++i) {
            host->ip(
                fmt::format("link add w{0} type veth peer name far{0}\nlink set far{0} up", i));
            config +=
                fmt::format("[[port]]\nname = 'p{0}'\ndevice = 'af_packet:w{0}'\nlimit = 10\n", i);
        }
        router.emplace(*host, config + more).wait_until_ready(ports);
    }

    /// The least of a few seconds, since Linux speaks on each new interface at first.
    double idle_share_of_a_core() {
        double least = 1;
        for (int second = 0; second < 10 && least >= 0.03; ++second) {
            least = std::min(least, share_of_a_core(router->process().pid(), 1s));
        }
        return least;
    }

    double seconds_to_stop() {
        const auto start = std::chrono::steady_clock::now();
        EXPECT_EQ(router->process().stop(), 0);
        const auto end = std::chrono::steady_clock::now();
        EXPECT_THAT(host->run("ip link").output, Not(HasSubstr("hoplax")));
        return in_seconds(end - start);
    }

    std::optional<Host> host;
    std::optional<TestRouter> router;
};

TEST_F(ALargeRouter, With248VlansIdlesCheaplyAndStopsSoon) {
    start(2, vlans_on("p0", 248) + "[[multicast]]\ngroup = '239.1.1.1'\nfrom = 'p0'\nto = ['p1']");
    EXPECT_LT(idle_share_of_a_core(), 0.03);
    host->sysctl("ipv4/conf/vlan200/forwarding", 0);
    EXPECT_TRUE(router->comes_to_warn("vlan200.forwarding = 0"));
    EXPECT_LT(seconds_to_stop(), 2);
}

TEST_F(ALargeRouter, With4096GroupsIdlesCheaply) {
    std::string routes;
    for (int i = 0; i < 4096; ++i) {
        routes += fmt::format("[[multicast]]\ngroup = '239.1.{}.{}'\nfrom = 'p0'\nto = ['p1']\n",
                              i / 256, i % 256);
    }
    start(2, routes);
    EXPECT_LT(idle_share_of_a_core(), 0.03);
    EXPECT_THAT(host->run("ip maddress show w0").output, HasSubstr("01:00:5e:01:0f:ff"));
}

TEST_F(ALargeRouter, With31PortsStopsSoon) {
    start(31, "");
    EXPECT_LT(seconds_to_stop(), 2);
}

}  // namespace
}  // namespace hoplax::test
