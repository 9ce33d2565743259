#include <sys/un.h>

#include <thread>

#include "control/api/client.hpp"
#include "tests/support/workload.hpp"
#include "tests/system/testbed.hpp"

namespace hoplax::test {
namespace {

Json buffers_in_use(TestRouter& router) {
    return Client(router.socket()).show("ports")["buffers"]["in_use"];
}

/// Each fault strikes under traffic. Afterwards traffic flows, every packet is accounted for, no
/// buffer is missing, and memory has not grown.
class Faults : public SystemTest, public testing::WithParamInterface<const char*> {
protected:
    void withstand(const std::function<void(Testbed&)>& fault, Testbed::Plan plan = {}) {
        plan.driver = GetParam();
        plan.right = "rate = '1Mbit'\nlimit = 50\n" + plan.right;
        Testbed net(plan);
        // An AF_XDP socket keeps the buffers of what it sent last.
        const double slack = plan.driver == "af_xdp" ? 8 : 0;
        const double buffers = buffers_in_use(*net.router);
        std::size_t memory = 0;
        for (int round = 0; round < 3; ++round) {
            Process load(words(built("hoplax") + " send 10.0.2.2:9 --model constant --interval 1ms "
                                                 "--hops 1 --spin 0 --duration 2min --no-probes"),
                         &net.a);
            ASSERT_TRUE(eventually([&] { return net.router->port("right")["waiting"] > 20; }));
            fault(net);
            load.stop();
            ASSERT_TRUE(eventually([&] { return net.a.pings("10.0.2.2"); }))
                << net.router->process().errors();
            EXPECT_TRUE(net.router->accounts_for_every_packet());
            EXPECT_TRUE(eventually([&] {
                return net.a.pings("10.0.2.2") &&
                       number(buffers_in_use(*net.router)) <= buffers + slack;
            })) << buffers
                << " then " << buffers_in_use(*net.router);
            memory = round == 0 ? resident_bytes(net.router->process().pid()) : memory;
        }
        EXPECT_LT(resident_bytes(net.router->process().pid()), memory + 4'000'000);
    }

    static void await_state(Testbed& net, const std::string& state) {
        EXPECT_TRUE(eventually([&] { return net.router->port("right")["state"] == state; }))
            << state;
    }
};

INSTANTIATE_TEST_SUITE_P(Driver, Faults, testing::Values("af_packet", "af_xdp"),
                         [](const auto& given) { return given.param; });

TEST_P(Faults, ALinkFlapsAtEitherEnd) {
    withstand([](Testbed& net) {
        net.b.ip("link set eth0 down");
        await_state(net, "no-carrier");
        net.b.ip("link set eth0 up\nroute add default via 10.0.2.1");
        await_state(net, "up");
        net.middle.ip("link set dev right down");
        await_state(net, "down");
        net.middle.ip("link set dev right up");
    });
}

TEST_P(Faults, ADeviceIsRemovedAndRestored) {
    withstand([](Testbed& net) {
        net.middle.ip("link del wb");
        await_state(net, "no-carrier");
        net.attach(net.b, "wb", 2);
        await_state(net, "up");
    });
}

TEST_P(Faults, NothingStaleIsInTheWayAfterAKill) {
    withstand([](Testbed& net) {
        net.router->process().stop(SIGKILL);
        net.router->restart();
        net.router->wait_until_ready(2);
    });
}

TEST_P(Faults, RoutesChurnAndTheConfigurationIsReloaded) {
    withstand([](Testbed& net) {
        for (int round = 0; round < 10; ++round) {
            std::string routes;
            for (int i = 0; i < 200; ++i) {
                routes += fmt::format(
                    "route add 20.{0}.{1}.0/{2} via 10.0.2.2\nroute del 20.{0}.{1}.0/{2}\n", round,
                    i, 24 + i % 8);
            }
            net.middle.ip(routes);
            EXPECT_EQ(
                net.router
                    ->command(round % 2 == 0 ? "set right policy=wfq overflow=random" : "reload")
                    .status,
                0);
        }
    });
}

using Trouble = SystemTest;

TEST_F(Trouble, ASecondDaemonOnTheSameSocketIsRefused) {
    Testbed net({});
    const Ran second = run({built("hoplaxd"), "--config", net.router->config_path()}, &net.middle);
    EXPECT_EQ(second.status, 1);
    EXPECT_THAT(second.errors, HasSubstr("another hoplaxd is using"));
    EXPECT_TRUE(net.a.pings("10.0.2.2") && net.router->accounts_for_every_packet());
}

TEST_F(Trouble, TheClockStepsEitherWayWrapsAndLosesItsSynchronisation) {
    const Scratch scratch;
    const std::string offset = scratch.write("offset", "0");
    Testbed net({.router = "discard_needs_sync = true",
                 .wrapper = {"env", "LD_PRELOAD=" + built("tests/libshifted-clock.so"),
                             "HOPLAX_CLOCK_OFFSET=" + offset}});
    Inbox inbox = net.b.listen(9000);
    const Descriptor socket = net.a.udp_to("10.0.2.2:9000");
    const auto passes = [&](Duration deadline) {
        send_datagram(socket, {1}, option_in(deadline, 1, Option::discard_expired));
        return !receive(inbox, 1, 300ms).empty();
    };
    const std::chrono::seconds to_wrap((0x1'0000'0000 - ShortNtp::at(wall_now()).bits()) >> 16);
    for (const std::chrono::seconds step : {3600s, -3600s, to_wrap - 30s, to_wrap + 30s, 0s}) {
        scratch.write("offset", std::to_string(step.count()));
        EXPECT_TRUE(eventually([&] { return passes(step + 1min) && !passes(step - 1min); }))
            << step.count();
    }
    EXPECT_TRUE(net.router->comes_to_warn("the system clock stepped by -7200"));

    scratch.write("offset", "3600 unsynchronised");
    EXPECT_TRUE(net.router->comes_to_warn("the clock is not synchronised"));
    EXPECT_TRUE(passes(1min)) << "discarding is suspended";
    EXPECT_THAT(net.router->command("show ports").errors, HasSubstr("not synchronised"));
    scratch.write("offset", "3600");
    EXPECT_TRUE(eventually([&] { return !passes(1min); }));
    EXPECT_TRUE(net.router->accounts_for_every_packet());
}

TEST_F(Trouble, AFullDiskEndsTheReceiverWithItsCauseAndALogThatOpens) {
    const Host host;
    const Scratch scratch;
    const std::string script =
        R"(mount -t tmpfs -o size=64k none "$1" && { "$2" recv --port 9000 --log "$1/log"; echo "status $?"; "$2" report "$1/log"; })";
    Process receiver(
        {"unshare", "--mount", "sh", "-c", script, "sh", scratch.path(), built("hoplax")}, &host);
    ASSERT_TRUE(eventually([&] { return !receiver.errors().empty(); }));
    const Process sender(
        words(built("hoplax") + " send 127.0.0.1:9000 --model constant --interval 200us"), &host);
    EXPECT_EQ(receiver.wait(30s), 0);
    EXPECT_THAT(receiver.errors(), HasSubstr("No space left on device"));
    EXPECT_THAT(receiver.output(), AllOf(HasSubstr("status 1"), HasSubstr("constant")));
}

TEST_F(Trouble, QueuesThatCannotFitAreRefusedWithTheNumbers) {
    const Host host;
    std::string config;
    for (int port = 0; port < 32; ++port) {
        config += fmt::format(
            "[[port]]\nname = 'p{0}'\ndevice = 'net_null{0}'\nlimit = 1000000\nmtu = {1}\n", port,
            1000 + 250 * port);
    }
    TestRouter router(host, config);
    EXPECT_EQ(router.process().wait(30s), 2);
    EXPECT_THAT(router.process().errors(),
                testing::ContainsRegex(
                    "[0-9]+ MB are needed, and [0-9]+ MB are free.* nor in the [0-9]+ MB"));
}

TEST_F(Trouble, TheUnitsCapabilitiesAreEnoughAndSystemdIsKeptInformed) {
    const Scratch scratch;
    const Descriptor manager(socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0));
    sockaddr_un address{AF_UNIX, {}};
    scratch.file("notify").copy(address.sun_path, sizeof address.sun_path - 1);
    ASSERT_EQ(bind(manager.get(), reinterpret_cast<sockaddr*>(&address), sizeof address), 0);
    set_option(manager.get(), SOL_SOCKET, SO_RCVTIMEO, timeval{10, 0});
    const std::string unit = read_file(in_source("share/hoplaxd.service"));
    std::string allowed = "-all";
    for (std::string name :
         words(split_list(unit.substr(unit.find("Set=CAP") + 4), '\n').front())) {
        std::ranges::transform(name, name.begin(), [](unsigned char c) { return std::tolower(c); });
        allowed += ",+" + name.substr(4);
    }
    for (const std::string driver : {"af_packet", "af_xdp"}) {
        Testbed net(
            {.driver = driver,
             .router = "socket_group = 'adm'",
             .wrapper = {"setpriv", "--bounding-set",
                         allowed + (driver == "af_xdp" ? ",+sys_admin" : ""), "env",
                         "NOTIFY_SOCKET=" + scratch.file("notify"), "WATCHDOG_USEC=600000"}});
        EXPECT_EQ(tcp_transfer(net.a, net.b, "10.0.2.2:5001", 1'000'000), 1'000'000);
        std::set<std::string> heard;
        for (std::array<char, 64> said{};
             heard.size() < 2 && recv(manager.get(), said.data(), said.size() - 1, 0) > 0;
             said = {}) {
            if (heard.contains("READY=1") || said.data() == std::string_view("READY=1")) {
                heard.emplace(said.data());
            }
        }
        EXPECT_THAT(heard, ElementsAre("READY=1", "WATCHDOG=1"));
    }
}

/// `./run soak` makes it a billion packets.
TEST_F(Trouble, ASoakOfOverloadAndChurnAccountsForEveryPacket) {
    const char* wanted = std::getenv("HOPLAX_SOAK_PACKETS");  // NOLINT(concurrency-mt-unsafe)
    const double packets = wanted != nullptr ? std::stod(wanted) : 3e7;
    const Scratch scratch;
    const Host host;
    const std::string file =
        scratch.write("frames", Workload{.random_budgets = true, .marked_share = 0.7}.pcap());
    TestRouter router(
        host,
        fmt::format(
            "idle = 'spin'\n[[port]]\nname = 'in'\ndevice = 'net_pcap0,rx_pcap={},infinite_rx=1'\n",
            file) +
            port_config("out", "net_null0,no-rx=1", "198.18.1.1/24") + "rate = '1Gbit'");
    router.wait_until_ready(2);
    std::size_t memory = 0;
    const auto give_up = std::chrono::steady_clock::now() + 20min;
    for (int round = 0; round < 20 || (router.port("in")["rx_packets"] < packets &&
                                       std::chrono::steady_clock::now() < give_up);
         ++round) {
        constexpr std::array changes{"set out policy=fifo", "set out policy=wfq overflow=front",
                                     "set out policy=ml discard=expired",
                                     "set in police_rate=1Gbit", "reload"};
        host.ip(
            fmt::format("neighbour replace 198.18.1.2 dev out lladdr 02:00:00:00:00:{:02x}\nroute "
                        "add 198.18.1.0/26 via 198.18.1.2\nroute del 198.18.1.0/26",
                        round % 256));
        ASSERT_EQ(router.command(changes.at(round % changes.size())).status, 0);
        std::this_thread::sleep_for(100ms);
        memory = round == 10 ? resident_bytes(router.process().pid()) : memory;
    }
    host.ip("link set dev in down");
    EXPECT_TRUE(eventually([&] { return buffers_in_use(router) == 1024; }))
        << "only the looping file holds any";
    EXPECT_TRUE(router.accounts_for_every_packet());
    EXPECT_GE(router.port("in")["rx_packets"], packets);
    EXPECT_GT(router.dropped("queue_full"), packets / 10);
    EXPECT_LT(resident_bytes(router.process().pid()), memory + 4'000'000);
    fmt::print("{} in, {} out, resident {} then {}\n", router.port("in")["rx_packets"].dump(),
               router.port("out")["tx_packets"].dump(), memory,
               resident_bytes(router.process().pid()));
}

}  // namespace
}  // namespace hoplax::test
