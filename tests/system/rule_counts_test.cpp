#include "tests/system/testbed.hpp"

namespace hoplax::test {
namespace {

struct RuleCounters : SystemTest {
    static std::string drop(int port, std::string_view more = "") {
        return fmt::format("[[drop]]\nport = 'left'\nfilter = 'udp dst port {}'\n{}\n", port, more);
    }

    static std::string mark(int port, std::string_view more = "") {
        return fmt::format(
            "[[mark]]\nport = 'left'\nfilter = 'udp dst port {}'\ndeadline = '10s'\n{}\n", port,
            more);
    }

    /// Returns when the router has dealt with them.
    static void send(Testbed& net, int port, int packets, std::size_t ip_size = 100) {
        const Inbox sink = net.b.listen(port);
        const Descriptor socket = net.a.udp_to(fmt::format("10.0.2.2:{}", port));
        for (int i = 0; i < packets; ++i) {
            ASSERT_TRUE(send_datagram(socket, Bytes(ip_size - 28)));
        }
        ASSERT_TRUE(eventually([&] { return net.a.pings("10.0.2.2"); }));
    }

    /// Each rule's kind, name and packets.
    static Words counts(Testbed& net) {
        Words all;
        for (const Json& rule : net.router->show("rules")) {
            all.push_back(fmt::format("{} {} {}", rule["kind"].get<std::string>(),
                                      rule["name"].get<std::string>(), number(rule["packets"])));
        }
        return all;
    }
};

TEST_F(RuleCounters, AreShownAsJsonATableAndMetricsWhateverTheirNames) {
    Testbed net({.router = "metrics = 9464",
                 .right = "[[drop]]\nport = 'left'\nfilter = \"udp and\\nport 23\"\n" +
                          mark(9000, R"(name = "a \"b\" \\ \u202e")")});
    send(net, 23, 2);
    send(net, 9000, 3);
    send(net, 9000, 1, 1400);
    EXPECT_EQ(net.router->show("rules"), Json::parse(R"([
        {"port": "left", "kind": "drop", "name": "1", "filter": "udp and\nport 23",
         "packets": 2, "bytes": 200, "unmarked": null, "late": null},
        {"port": "left", "kind": "mark", "name": "a \"b\" \\ \u202e", "filter": "udp dst port 9000",
         "packets": 4, "bytes": 1700, "unmarked": 1, "late": 0}])"));
    EXPECT_THAT(net.router->command("show rules left").output,
                AllOf(HasSubstr(" udp and port 23\n"), HasSubstr(R"(a "b" \ \u202e )")));
    EXPECT_EQ(net.router->command("show rules right").output, "no rules\n");

    const std::string metrics =
        net.middle.run("curl -sf --noproxy * http://127.0.0.1:9464/metrics").output;
    for (const char* sample :
         {R"(_rule_bytes_total{port="left",kind="drop",name="1",filter="udp and\nport 23"} 200)",
          R"(_rule_unmarked_total{port="left",kind="mark",name="a \"b\" \\ )",
          R"(hoplax_classified_total{port="left"} 4)", R"(hoplax_late_total{port="right"} 0)"}) {
        EXPECT_THAT(metrics, HasSubstr(sample));
    }
    const Ran checked = run(words("promtool check metrics"), nullptr, metrics);
    EXPECT_EQ(checked.status, 0) << checked.errors;
}

TEST_F(RuleCounters, ShowWhetherFfmpegsSrtpIsTimed) {
    Testbed net({.router = "metrics = 9464", .right = mark(1) + mark(9000, "since = 'rtp'")});
    send(net, 9000, 2);
    run_command(words("ffmpeg -re -f lavfi -i sine=duration=1:r=8000:samples_per_frame=160 -c:a "
                      "pcm_mulaw -f rtp -srtp_out_suite AES_CM_128_HMAC_SHA1_80 -srtp_out_params " +
                      std::string(40, 'A') + " srtp://10.0.2.2:9000"),
                &net.a);
    const Json rules = net.router->show("rules");
    EXPECT_FALSE(rules[0].contains("rtp_timed"));
    EXPECT_GT(rules[1]["rtp_timed"], 25);
    EXPECT_GT(rules[1]["rtp_delay_ms"], 0);
    EXPECT_EQ(rules[1]["not_rtp"], 2);
    EXPECT_EQ(rules[1]["rtp_no_room"], 0);
    EXPECT_THAT(net.router->command("show rules").output, HasSubstr("rtp_timed"));
    const std::string metrics =
        net.middle.run("curl -sf --noproxy * http://127.0.0.1:9464/metrics").output;
    EXPECT_THAT(metrics, HasSubstr("hoplax_rule_rtp_delay_seconds_total{"));
    const Ran checked = run(words("promtool check metrics"), nullptr, metrics);
    EXPECT_EQ(checked.status, 0) << checked.errors;
}

TEST_F(RuleCounters, OutlastAReloadForEachRuleThatStaysWhereverItMoves) {
    Testbed net({.right = drop(1) + mark(2) + mark(3, "name = 'calls'") + mark(4)});
    for (int port = 1; port <= 4; ++port) {
        send(net, port, port);
    }
    ASSERT_EQ(net.router->command("set left trust=false").status, 0);
    EXPECT_THAT(counts(net), ElementsAre("drop 1 1", "mark 1 2", "mark calls 3", "mark 3 4"));

    const auto reload_with = [&](const std::string& rules) {
        net.router->write_config(Testbed::Plan{.right = rules}.config());
        ASSERT_EQ(net.router->command("reload").status, 0);
    };
    reload_with(drop(4) + drop(1) + mark(5, "name = 'calls'") + mark(3) + mark(2) + mark(2));
    send(net, 2, 10);
    send(net, 5, 20);
    EXPECT_THAT(counts(net), ElementsAre("drop 1 0", "drop 2 1", "mark calls 23", "mark 2 0",
                                         "mark 3 12", "mark 4 0"));
    reload_with("");
    EXPECT_THAT(counts(net), IsEmpty());
    reload_with(mark(2));
    EXPECT_THAT(counts(net), ElementsAre("mark 1 0"));
}

TEST_F(RuleCounters, TheLogNamesAFlowThatCannotCarryTheOptionOnce) {
    Testbed net({.right = drop(23) + mark(9000) + mark(9001, "name = 'video'") +
                          mark(9002, "option = false")});
    send(net, 9000, 10);
    send(net, 9002, 10, 1500);
    send(net, 9001, 10, 1400);
    send(net, 9000, 10, 4000);
    ASSERT_TRUE(net.router->comes_to_warn("10.0.2.2:9000 cannot carry"));
    Words lines = split_list(net.router->process().errors(), '\n');
    std::erase_if(lines, [](const auto& line) { return line.find("carry") == std::string::npos; });
    EXPECT_THAT(lines, ElementsAre(AllOf(HasSubstr("port left, rule \"video\": UDP from 10.0.1.2:"),
                                         HasSubstr("raise max_size to 1400")),
                                   AllOf(HasSubstr("rule \"1\""), HasSubstr("within 1492 bytes"))));
}

}  // namespace
}  // namespace hoplax::test
