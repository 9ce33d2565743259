#include <sys/stat.h>

#include "tests/system/testbed.hpp"

namespace hoplax::test {
namespace {

using Operating = SystemTest;

const std::string mark_all_udp =
    "\n[[mark]]\nport = 'left'\nfilter = 'udp'\ndeadline = '1s'\nhops = 4\nmax_size = 1500\n";

TEST_F(Operating, ChangesUnderTrafficLoseNoQueuedPacket) {
    Testbed net({.right = "rate = '8kbit'\nbest_effort_aqm = 'none'"});
    Inbox inbox = net.b.listen(9000);
    const Descriptor socket = net.a.udp_to("10.0.2.2:9000");
    for (int i = 0; i < 600; ++i) {
        send_datagram(socket, Bytes(100),
                      i % 2 == 0 ? std::optional(option_in(1min, i % 7)) : std::nullopt);
    }
    for (const auto* change :
         {"policy=fifo", "policy=ml limit=10", "policy=hl discard=expired", "rate=16kbit"}) {
        EXPECT_EQ(net.router->command(fmt::format("set right {}", change)).status, 0);
    }
    EXPECT_EQ(net.router->show("queues")[1]["rate_bits_per_second"], 16'000);
    EXPECT_GT(net.router->port("right")["waiting"], 100);

    net.router->write_config(Testbed::Plan{.right = "rate = '10Mbit'\nbest_effort_aqm = 'none'" +
                                                    mark_all_udp +
                                                    "[[route]]\nto = 'default'\nvia = '10.0.2.2'"}
                                 .config());
    kill(net.router->process().pid(), SIGHUP);
    EXPECT_EQ(receive(inbox, 600).size(), 600);
    send_datagram(socket, {1});
    EXPECT_EQ(receive(inbox, 1).at(0).option.value().hops.count(), 3);
    EXPECT_FALSE(net.router->route("0.0.0.0/0").is_null());

    net.router->write_config(Testbed::Plan().config());
    EXPECT_EQ(net.router->command("reload").status, 0);
    EXPECT_TRUE(net.router->route("0.0.0.0/0").is_null());
}

TEST_F(Operating, ABadChangeChangesNothingAndNamesItsCause) {
    Testbed net({});
    const std::map<std::string, Testbed::Plan> plans{
        {"router.toml:13: unknown key", {.left = "policy = 'fifo'", .right = "rtae = '1Mbit'"}},
        {"only a restart can change: idle", {.router = "idle = 'spin'", .left = "policy = 'fifo'"}},
        {"limit of port right", {.left = "policy = 'fifo'", .right = "limit = 1001"}},
        {"not a tcpdump filter",
         {.left = "policy = 'fifo'",
          .right = "[[mark]]\nport = 'left'\nfilter = 'upd 5'\ndeadline = '1s'"}},
    };
    for (const auto& [cause, plan] : plans) {
        net.router->write_config(plan.config());
        const Ran ran = net.router->command("reload");
        EXPECT_EQ(ran.status, 2);
        EXPECT_THAT(ran.errors, HasSubstr(cause));
    }
    EXPECT_THAT(net.router->command("set left policy=fifo rate=fast").errors,
                HasSubstr("is not a rate"));
    EXPECT_THAT(net.router->command("set lfet policy=fifo").errors,
                HasSubstr("did you mean \"left\""));
    EXPECT_EQ(net.router->show("queues")[0]["policy"], "hl");
}

TEST_F(Operating, TheLimitFollowsTheRateWithinTheBuffersOfTheStart) {
    Testbed net({.right = "rate = '5Gbit'"});
    const auto limit_after = [&](const std::string& change) {
        EXPECT_EQ(net.router->command("set right " + change).status, 0) << change;
        return net.router->show("queues")[1]["limit"];
    };
    EXPECT_EQ(net.router->show("queues")[0]["limit"], 1000) << "a veth has no speed";
    EXPECT_EQ(limit_after("rate=2Gbit"), 1625);
    EXPECT_EQ(limit_after("rate=40Gbit"), 4063);
    EXPECT_EQ(limit_after("rate=1Mbit limit=4063"), 4063);
    EXPECT_EQ(limit_after("limit=auto"), 1000);
    EXPECT_THAT(net.router->command("set right limit=4064").errors, HasSubstr("above the 4063"));
}

TEST_F(Operating, FullSizeDatagramsArriveWholeThroughMarking) {
    Testbed net({.right = mark_all_udp});
    Inbox inbox = net.b.listen(9000);
    const Descriptor socket = net.a.udp_to("10.0.2.2:9000");
    for (std::size_t size = 1460; size <= 1473; ++size) {
        ASSERT_TRUE(send_datagram(socket, Bytes(size, 7)));
        const Received got = receive(inbox, 1).at(0);
        EXPECT_EQ(got.size, size);
        EXPECT_EQ(got.option.has_value(), size <= 1464);
    }
}

TEST_F(Operating, TheSocketIsForRootAndOneGroup) {
    Testbed net({.router = "socket_group = 'adm'"});
    EXPECT_EQ(run({"stat", "-c", "%a %U %G", net.router->socket()}).output, "660 root adm\n");
}

TEST_F(Operating, PrometheusAcceptsTheMetricsWhichStayOnLoopback) {
    Testbed net({.router = "metrics = 9464", .right = "rate = '1Mbit'"});
    const std::string metrics =
        net.middle.run("curl -sf --noproxy * http://127.0.0.1:9464/metrics").output;
    EXPECT_THAT(metrics, HasSubstr("hoplax_drops_total{port=\"left\",reason=\"expired\"} 0\n"));
    const Ran checked = run(words("promtool check metrics"), nullptr, metrics);
    EXPECT_EQ(checked.status, 0) << checked.errors;
    EXPECT_THAT(net.middle.run("ss -Hltn").output, HasSubstr(" 127.0.0.1:9464 "));
}

TEST_F(Operating, TopShowsRatesWaitsAndDrops) {
    Testbed net({.right = "rate = '1Mbit'\ncatch_up = '1s'\nlimit = 50\nflow_isolation = false"});
    const Process load(words(built("hoplax") + " send 10.0.2.2:9 --model constant --interval 4ms "
                                               "--size 1176 --hops 1 --spin 0 --duration 1min"),
                       &net.a);
    ASSERT_TRUE(eventually([&] { return net.router->dropped("queue_full") > 100; }));
    const Json reading = Json::parse(net.router->command("top -n 1 --json").output);
    const Json& queue = reading["ports"][1]["classes"]["deadline"];
    EXPECT_NEAR(number(queue["sent_per_second"]), 100, 30);
    EXPECT_NEAR(number(queue["wait_ms"]["p50"]), 500, 150);
    EXPECT_NEAR(number(reading["ports"][1]["late_per_second"]), 100, 30);
    EXPECT_THAT(net.router->command("top -n 1 --interval 100ms").output,
                AllOf(HasSubstr("wait (ms)"), HasSubstr("queue_full")));
}

TEST_F(Operating, TsharkShowsTheOptionInACapture) {
    Testbed net({});
    const Scratch scratch;
    const auto fields_captured = [&](const std::string& flags, const std::string& fields) {
        Process capture(
            words(fmt::format("{} capture right -c 1 -w {} --socket {} {}", built("hoplax"),
                              scratch.file("c"), net.router->socket(), flags)));
        EXPECT_TRUE(comes_to_say(capture, "capturing"));
        send_datagram(net.a.udp_to("10.0.2.2:8"), {1}, option_in(1min, 9));
        send_datagram(net.a.udp_to("10.0.2.2:9"), {1}, option_in(1min, 5, Option::discard_expired));
        send_datagram(net.a.udp_to("10.0.2.2:6"), {1},
                      Option{.flags = Option::path_paid, .hops = Hops(5), .budget = Budget(-2500)});
        send_datagram(net.a.udp_to("10.0.2.2:7"), {1}, option_in(-1s, 5, Option::discard_expired));
        EXPECT_EQ(capture.wait(10s), 0) << capture.errors();
        return run(words(fmt::format("tshark -r {} -X lua_script:{} -T fields {}",
                                     scratch.file("c"), in_source("share/hoplax.lua"), fields)))
            .output;
    };
    const Words fields =
        split_list(fields_captured("udp port 9",
                                   "-e hoplax.hops -e hoplax.discard_expired -e hoplax.laxity_ms"),
                   '\t');
    ASSERT_THAT(fields, ElementsAre("4", testing::AnyOf("1", "True"), testing::_));
    EXPECT_NEAR(std::stod(fields[2]), 60'000, 5000);
    EXPECT_THAT(
        fields_captured("udp port 6", "-e hoplax.budget -e hoplax.laxity_ms -e hoplax.path_paid"),
        testing::AnyOf("-2500\t-2.5\t1\n", "-2500\t-2.5\tTrue\n"));
    EXPECT_EQ(fields_captured("--drops", "-e udp.dstport -e frame.comment"),
              "7\tdropped: expired\n");
}

}  // namespace
}  // namespace hoplax::test
