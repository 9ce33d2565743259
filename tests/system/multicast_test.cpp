#include "tests/system/testbed.hpp"

namespace hoplax::test {
namespace {

/// The Testbed, where both groups go from a to b, and on through a second router to c as well.
struct Tree : Testbed {
    static std::string routes(std::string_view to) {
        std::string all;
        for (const auto* group : {"239.1.1.1", "ff05::1234"}) {
            all +=
                fmt::format("\n[[multicast]]\ngroup = '{}'\nfrom = 'left'\nto = [{}]\n", group, to);
        }
        return all;
    }

    explicit Tree(const std::string& driver = "af_packet")
        : Testbed({.driver = driver, .with_ipv6 = true}) {
        router->process().stop();
        join(middle, "wc", further, "wa");
        join(further, "wb", c, "eth0");
        c.join_ipv4("eth0", 4);
        c.join_ipv6("eth0", 4);
        router->write_config(Plan{.driver = driver, .with_ipv6 = true}.config() +
                             port_config("on", driver + ":wc", "10.0.3.1/24", "fd00:3::1/64") +
                             routes("'right', 'on'"));
        router->restart();
        second.emplace(further,
                       port_config("left", "af_packet:wa", "10.0.3.2/24", "fd00:3::2/64") +
                           port_config("right", "af_packet:wb", "10.0.4.1/24", "fd00:4::1/64") +
                           routes("'right'") +
                           "[[route]]\nto = 'default'\nvia = '10.0.3.1'\n[[route]]\nto = "
                           "'default'\nvia = 'fd00:3::1'");
        router->wait_until_ready(3);
        second->wait_until_ready(2);
    }

    Host further;
    Host c;
    std::optional<TestRouter> second;
};

struct RealMulticast : SystemTest {
    static Inbox member_of(const Host& host, const std::string& group) {
        return host.inside([&] { return Inbox(Endpoint::parse(group)); });
    }

    static void send_to_group(const Host& host, const std::string& group, std::size_t size) {
        const Descriptor socket = host.udp_to(group);
        set_ttl(socket.get(), 64);
        EXPECT_TRUE(send_datagram(socket, Bytes(size, 7), option_in(1s, 2)));
    }
};

TEST_F(RealMulticast, ReachesEachMemberWholeAndIsAccountedFor) {
    for (const auto* driver : {"af_packet", "af_xdp"}) {
        Tree net(driver);
        for (const std::string group : {"239.1.1.1:9000", "[ff05::1234]:9000"}) {
            Inbox near = member_of(net.b, group);
            Inbox far = member_of(net.c, group);
            for (const std::size_t size : {1, 1400}) {
                send_to_group(net.a, group, size);
                const Received first = receive(near, 1).at(0);
                const Received second = receive(far, 1).at(0);
                EXPECT_EQ(std::tuple(first.size, first.ttl, first.option.value().hops),
                          std::tuple(size, 63, Hops(1)));
                EXPECT_EQ(std::tuple(second.size, second.ttl, second.option.value().hops),
                          std::tuple(size, 62, Hops(0)));
            }
            send_to_group(net.b, group, 1);
            EXPECT_THAT(receive(far, 1, 200ms), IsEmpty());
        }
        EXPECT_EQ(net.router->port("left")["copies"], 4);
        EXPECT_EQ(net.router->dropped("wrong_interface"), 2);
        EXPECT_TRUE(net.router->accounts_for_every_packet());
        EXPECT_THAT(net.router->command("show multicast on").output, HasSubstr("right, on"));
    }
}

TEST_F(RealMulticast, AlsoReachesAMemberOnTheRouterAndStopsAtAFirewall) {
    Tree net;
    const std::string group = "239.1.1.1:9000";
    Inbox own = net.middle.inside([] {
        return Inbox({ip("239.1.1.1"), 9000, index_of_interface("left")});
    });
    Inbox near = member_of(net.b, group);
    std::this_thread::sleep_for(500ms);
    send_to_group(net.a, group, 1000);
    EXPECT_EQ(receive(own, 2, 300ms).size(), 1);
    EXPECT_EQ(receive(near, 2, 300ms).size(), 1);

    run_command(words("iptables-nft -P FORWARD DROP"), &net.middle);
    EXPECT_TRUE(net.router->comes_to_warn("[[multicast]] routes of IPv4 forward nothing"));
    send_to_group(net.a, group, 1);
    EXPECT_THAT(receive(near, 1, 300ms), IsEmpty());
}

TEST_F(RealMulticast, ASendersCountIsTheGreatestAsReceiversJoinLeaveAndDie) {
    Tree net;
    for (const std::string group : {"239.1.1.1", "[ff05::1234]"}) {
        SCOPED_TRACE(group);
        const Scratch scratch;
        const auto start_receiver = [&](const Host& host, const std::string& log) {
            auto process = std::make_unique<Process>(
                words(fmt::format("{} recv --port 9000 --bind {} --log {}", built("hoplax"), group,
                                  scratch.file(log))),
                &host);
            EXPECT_TRUE(comes_to_say(*process, "listening"));
            return process;
        };
        const auto near = start_receiver(net.b, "near");
        Process sender(
            words(fmt::format(
                "{} send {}:9000 --model constant --interval 20ms --duration 1min --spin 0 --json",
                built("hoplax"), group)),
            &net.a);
        const auto near_comes_to_have_left = [&](int hops, std::chrono::seconds patience) {
            return eventually(
                [&] {
                    return read_file(scratch.file("near")).ends_with(fmt::format(",{}\n", hops));
                },
                patience);
        };
        EXPECT_TRUE(near_comes_to_have_left(0, 10s));
        for (const int signal : {SIGINT, SIGKILL}) {
            const auto far = start_receiver(net.c, "far");
            EXPECT_TRUE(near_comes_to_have_left(1, 10s));
            far->stop(signal);
            EXPECT_TRUE(near_comes_to_have_left(0, signal == SIGINT ? 2s : 10s));
        }
        sender.stop(SIGINT);
        const Json result = Json::parse(sender.output());
        ASSERT_EQ(result["receivers"].size(), 2);
        EXPECT_EQ(result["receivers"][0]["received"], result["sent"]);
        EXPECT_EQ(result["receivers"][1]["hops"], 2);
        EXPECT_TRUE(result["receivers"][1]["received"].is_null());
    }
}

TEST_F(RealMulticast, TheLabAndTheSimulatorAgreeOnTreesAndFlowsOfBothFamilies) {
    const Scratch scratch;
    const std::string file = scratch.write("tree.toml", R"(
        duration = "6s"
        link = [{ from = "a", to = "b" }, { from = "b", to = "c", delay = "200ms" }, { from = "b", to = "d" }]
        flow = [{ name = "four", to = ["b", "c", "d"] }, { name = "six", to = ["c", "d"], ipv6 = true, count = 2 },
                { name = "one", to = "d", ipv6 = true }]
        link_defaults = { rate = "100kbit" }
        flow_defaults = { from = "a", deadline = "5s", source = { model = "constant", interval = "500ms", size = 1000 } }
    )");
    const Json runs = hoplax_json({"lab", file, "--compare"})["runs"];
    ASSERT_EQ(runs[0]["flows"].size(), 6);
    for (std::size_t i = 0; i < 6; ++i) {
        const Json& real = runs[0]["flows"][i];
        const Json& simulated = runs[1]["flows"][i];
        EXPECT_EQ(real["flow"], simulated["flow"]);
        EXPECT_EQ(real["received"], simulated["received"]) << real["flow"];
        EXPECT_EQ(real["lost"], 0) << real["flow"];
        EXPECT_NEAR(number(real["delay_ms"]["p50"]), number(simulated["delay_ms"]["p50"]), 90)
            << real["flow"];
    }
    EXPECT_EQ(runs[0]["flows"][1]["flow"], "four at c");
}

}  // namespace
}  // namespace hoplax::test
