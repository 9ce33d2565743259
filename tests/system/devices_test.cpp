#include <future>

#include "control/kernel/ethtool.hpp"
#include "tests/system/testbed.hpp"
#include "tests/system/trials.hpp"

namespace hoplax::test {
namespace {

/// A macvlan has no XDP of its own. Given a program, the driver lets Linux run that for it.
constexpr auto generic_xdp =
    "net_af_xdp0,iface=wb,xdp_prog=/usr/lib/x86_64-linux-gnu/bpf/xsk_def_xdp_prog.o";

/// As the Testbed, but each test makes the interface `wb` itself.
struct Devices : SystemTest {
    void start(const std::string& device, const std::string& keys = "") {
        join(*a, "eth0", *middle, "wa");
        a->join_ipv4("eth0", 1);
        b->ip("link set eth0 up\naddress add 10.0.2.2/24 dev eth0\nroute add default via 10.0.2.1");
        router
            .emplace(*middle, port_config("left", "af_packet:wa", "10.0.1.1/24") +
                                  port_config("right", device, "10.0.2.1/24") + keys)
            .wait_until_ready(2);
        ASSERT_TRUE(eventually([&] { return a->pings("10.0.2.2"); })) << router->process().errors();
    }

    void make_hosts() {
        router.reset();
        for (auto* host : {&a, &b, &middle}) {
            host->emplace();
        }
    }

    /// A macvlan's frames wait in the queue of the link below it, as they would in a NIC's ring.
    void start_on_a_slow_link(const std::string& device, const std::string& keys = "") {
        make_hosts();
        join(*b, "eth0", *middle, "below");
        middle->ip("link add wb link below type macvlan mode passthru");
        middle->sysctl("ipv4/conf/below/arp_ignore", 8);
        slow_down(*middle, "below", "500kbit");
        start(device, keys);
    }

    std::optional<Host> a;
    std::optional<Host> b;
    std::optional<Host> middle;
    std::optional<TestRouter> router;
};

TEST_F(Devices, NoQueueFormsBehindASocketWhoseLinkIsSlowerThanTheRate) {
    for (const std::string device : {generic_xdp, "af_packet:wb"}) {
        SCOPED_TRACE(device);
        ASSERT_NO_FATAL_FAILURE(start_on_a_slow_link(device, "rate = '1Mbit'"));
        auto watching = std::async(std::launch::async, [&] {
            return router->command("top --json -n 1 --interval 2s").output;
        });
        const Contention found = contend_for_500_kbit(*a, *b);
        EXPECT_LT(found.frames_waited, 5);
        EXPECT_GT(found.fullness, 0.9);
        EXPECT_NEAR(number(Json::parse(watching.get())["ports"][1]["ring_wait_ms"]["p50"]), 24, 20);
        EXPECT_THAT(router->command("show ports").output, Not(HasSubstr("not measured")));
    }
}

TEST_F(Devices, ARingThatIsNotMeasuredIsSaidToBeSoAndDoesHoldAQueue) {
    ASSERT_NO_FATAL_FAILURE(start_on_a_slow_link("af_packet:wb", "measure_ring = false"));
    EXPECT_GT(contend_for_500_kbit(*a, *b).frames_waited, 50);
    EXPECT_THAT(router->command("show ports").output,
                HasSubstr("right: its transmit ring is not measured"));
}

TEST_F(Devices, AfXdpWorksOnAVethWith48QueuesAndGivesThemBack) {
    for (const int of_peer : {1, 48}) {
        make_hosts();
        middle->ip(fmt::format(
            "link add wb numrxqueues 48 numtxqueues 48 type veth peer name eth0 numrxqueues {0} "
            "numtxqueues {0} netns {1}",
            of_peer, b->path()));
        const auto channels = [&] {
            return std::pair(middle->inside([] { return kernel::channels_of("wb"); }),
                             b->inside([] { return kernel::channels_of("eth0"); }));
        };
        const auto before = channels();
        ASSERT_EQ(before.first.rx, 48);
        ASSERT_NO_FATAL_FAILURE(start("af_xdp:wb"));
        Inbox inbox = a->listen(9000);
        for (int flow = 0; flow < 100; ++flow) {
            send_datagram(b->udp_to("10.0.1.2:9000"), {1});
        }
        EXPECT_EQ(receive(inbox, 100).size(), 100);
        EXPECT_EQ(tcp_transfer(*b, *a, "10.0.1.2:5001", 1'000'000), 1'000'000);
        EXPECT_EQ(router->process().stop(), 0);
        EXPECT_TRUE(channels() == before);
    }
}

TEST_F(Devices, AnInterfaceWithoutXdpIsNamedAsTheCause) {
    EXPECT_THAT(error_of([&] { start_on_a_slow_link("af_xdp:wb"); }),
                HasSubstr("if wb has no XDP in its driver, use af_packet:wb"));
}

TEST_F(Devices, TheInterfaceUnderAPortIsToldTheTwinsGroups) {
    Testbed net({});
    const auto is_told = [&] {
        return net.middle.run("ip maddress show dev wa").output.find("01:00:5e:00:00:05") !=
               std::string::npos;
    };
    net.middle.ip("maddress add 01:00:5e:00:00:05 dev left");
    EXPECT_TRUE(eventually(is_told));
    net.router->process().stop();
    EXPECT_FALSE(is_told());
}

TEST_F(Devices, DoctorTriesAPortWithOrWithoutARunningRouter) {
    ASSERT_NO_FATAL_FAILURE(start_on_a_slow_link(generic_xdp));
    const auto doctor = [&](const std::string& port) {
        return hoplax({"doctor", "--config", router->config_path(), "--port", port}, &*middle);
    };
    for (const bool runs : {true, false}) {
        EXPECT_EQ(doctor("rihgt").status, 2);
        const Ran ran = doctor("right");
        EXPECT_EQ(ran.status, 0) << runs << ran.output << ran.errors;
        EXPECT_THAT(ran.output, AllOf(HasSubstr("net_af_xdp"), HasSubstr("could take no more"),
                                      HasSubstr("ok      ring"), HasSubstr("ok      counters"),
                                      Not(HasSubstr("10.0."))));
        router->process().stop();
    }
    EXPECT_THAT(middle->run("ip link").output, Not(HasSubstr("hoplax-trial")));
}

}  // namespace
}  // namespace hoplax::test
