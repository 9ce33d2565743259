#include <atomic>

#include "os/output_file.hpp"
#include "tests/system/host_daemon.hpp"

namespace hoplax::test {
namespace {

/// The circuits of `sites.csv` are on `right`, and host b takes all of 10.64.0.0/10.
struct OperatingCircuits : SystemTest {
    static constexpr const char* three_sites =
        "north,,,20Mbit\n"
        "oslo,north,10.64.1.0/24,8Mbit\n"
        "lisbon,,10.64.2.0/24,4Mbit\n";

    static std::string address_of(int site) {
        return fmt::format("10.65.{}.{}", site / 250, site % 250 + 1);
    }

    static std::string many_sites(int count) {
        std::string rows;
        for (int site = 0; site < count; ++site) {
            rows += fmt::format("site{},,{},10Mbit\n", site, address_of(site));
        }
        return rows;
    }

    std::string write_list(const std::string& rows) const {
        return scratch.write("sites.csv", "name,parent,to,rate\n" + rows);
    }

    void start(const std::string& rows, Testbed::Plan plan = {}) {
        plan.right += fmt::format(
            "\nbest_effort_aqm = 'none'\n[[route]]\nto = '10.64.0.0/10'\nvia = '10.0.2.2'\n"
            "[[circuits]]\nfile = '{}'\nport = 'right'\n",
            write_list(rows));
        router = &*net.emplace(plan).router;
        net->b.ip("route add local 10.64.0.0/10 dev lo");
        inbox.emplace(net->b.listen(9000));
    }

    std::string must(const std::string& command) const {
        const Ran ran = router->command(command);
        EXPECT_EQ(ran.status, 0) << command << ": " << ran.errors;
        return ran.output;
    }

    Json circuit(const std::string& name) const {
        return Json::parse(must("show circuits --json " + name))["circuits"].at(0);
    }

    void send_to(const std::string& address, int count) {
        const Descriptor socket = net->a.udp_to(address + ":9000");
        for (int i = 0; i < count; ++i) {
            send_datagram(socket, Bytes(100));
        }
    }

    /// Expects each datagram to arrive that goes to the `addresses` in turn while `work` runs.
    void expect_no_loss_during(const Words& addresses, std::size_t already_sent,
                               const std::function<void()>& work) {
        std::vector<Descriptor> sockets;
        for (const std::string& address : addresses) {
            sockets.push_back(net->a.udp_to(address + ":9000"));
        }
        std::atomic<std::size_t> sent = 0;
        std::size_t arrived = 0;
        std::jthread sender = steadily(400, [&] {
            sent += send_datagram(sockets[sent % sockets.size()], Bytes(100)) ? 1 : 0;
            arrived += receive(*inbox, SIZE_MAX, 0ms).size();
        });
        ASSERT_TRUE(eventually([&] { return sent >= sockets.size(); }));
        work();
        sender = {};
        arrived += receive(*inbox, already_sent + sent - arrived).size();
        EXPECT_EQ(arrived, already_sent + sent) << must("show drops");
    }

    Scratch scratch;
    std::optional<Testbed> net;
    TestRouter* router = nullptr;
    std::optional<Inbox> inbox;
};

TEST_F(OperatingCircuits, ShowGivesTheTreeWithItsCounts) {
    start(three_sites);
    send_to("10.64.1.1", 10);
    send_to("10.64.9.9", 5);
    ASSERT_EQ(receive(*inbox, 15).size(), 15);
    ASSERT_TRUE(eventually([&] { return circuit("north")["tx_packets"] == 10; }));
    const Json oslo = circuit("oslo");
    EXPECT_EQ(Json({oslo["port"], oslo["parent"], oslo["rate"], oslo["tx_bytes"], oslo["limit"]}),
              Json({"right", "north", 8'000'000, 10 * (128 + 38), 1000}));
    EXPECT_EQ(circuit("lisbon")["tx_packets"], 0);
    EXPECT_THAT(must("show circuits"),
                AllOf(HasSubstr("\nnorth "), HasSubstr("\n  oslo "), HasSubstr("to 10.64.1.0/24")));
    EXPECT_EQ(must("show circuits left"), "no circuits\n");
    EXPECT_THAT(router->command("show circuits olso").errors, HasSubstr("did you mean \"oslo\""));
}

TEST_F(OperatingCircuits, ABadListLeavesThemAsTheyWere) {
    start(three_sites);
    const Json before = router->show("circuits");
    for (const auto& [row, cause] : std::map<std::string, std::string>{
             {"rome,,10.64.2.0/24,1Mbit", "10.64.2.0/24 is given twice"},
             {"rome,nroth,10.64.3.0/24,1Mbit", "did you mean \"north\""},
             {"rome,,10.64.3.0/24", "sites.csv:5"}}) {
        write_list("north,,,1Mbit\noslo,north,10.64.1.0/24,1Mbit\nlisbon,,10.64.2.0/24,1Mbit\n" +
                   row + '\n');
        const Ran ran = router->command("reload");
        EXPECT_EQ(ran.status, 2);
        EXPECT_THAT(ran.errors, AllOf(HasSubstr("sites.csv:5"), HasSubstr(cause)));
        EXPECT_EQ(router->show("circuits"), before);
    }
    send_to("10.64.1.1", 1);
    EXPECT_TRUE(eventually([&] { return circuit("oslo")["tx_packets"] == 1; }));
}

TEST_F(OperatingCircuits, ChangingOneOfTwentyThousandLosesNoPacketOfAny) {
    const std::string others = many_sites(19'999);
    start(others + "slow,,10.64.1.0/24,1kbit\n", {.right = "circuit_buffers = 2048"});
    Words addresses;
    for (int site = 0; site < 19'999; site += 500) {
        addresses.push_back(address_of(site));
    }
    send_to("10.64.1.1", 100);
    expect_no_loss_during(addresses, 100, [&] {
        EXPECT_GT(circuit("slow")["waiting"], 50);
        write_list(others + "slow,,10.64.1.0/24,2Mbit\n");
        must("reload");
    });
    EXPECT_EQ(router->show("queues")[1]["circuits"], 20'000);
    EXPECT_EQ(circuit("slow")["tx_packets"], 100);
    EXPECT_GT(circuit("site19500")["tx_packets"], 0);
    EXPECT_TRUE(router->accounts_for_every_packet());
}

TEST_F(OperatingCircuits, TheyDiscardByTheClockAsTheirPortDoes) {
    start(three_sites, {.router = "discard_needs_sync = true", .right = "discard = 'expired'"});
    const bool is_synchronised = Json::parse(must("show ports --json"))["clock_synchronised"];
    EXPECT_EQ(circuit("oslo")["discard"], is_synchronised ? "expired" : "never");
    std::string config = read_file(router->config_path());
    config.replace(config.find("sync = true"), 11, "sync = false");
    write_file(router->config_path(), config);
    must("reload");
    EXPECT_EQ(circuit("oslo")["discard"], "expired");
}

TEST_F(OperatingCircuits, TopRanksThoseThatHaveTraffic) {
    start(many_sites(100) + "slow,,10.64.1.0/24,100kbit\n", {.right = "limit = 10"});
    const Descriptor slow = net->a.udp_to("10.64.1.1:9000");
    const Descriptor light = net->a.udp_to(address_of(7) + ":9000");
    const std::jthread sender = steadily(100, [&] {
        send_datagram(slow, Bytes(1000));
        send_datagram(light, Bytes(100));
    });
    const Json reading = Json::parse(must("top -n 1 --json"));
    ASSERT_EQ(reading["circuits"].size(), 2);
    EXPECT_EQ(reading["circuits"][0]["name"], "slow");
    EXPECT_GT(number(reading["circuits"][0]["dropped_per_second"]), 0);
    EXPECT_THAT(
        must("top -n 1 --circuits 1 --interval 500ms"),
        AllOf(HasSubstr("\nslow "), Not(HasSubstr("site7")), HasSubstr("2 of 101 circuits")));
}

TEST_F(OperatingCircuits, ThoseAddedLaterShareTheBuffersWithAWarningIfTheyAreTooMany) {
    start("");
    const auto is_warned = [&] {
        return router->command("show queues").errors.find("its circuits want") != std::string::npos;
    };
    write_list(many_sites(3));
    must("reload");
    EXPECT_FALSE(is_warned());
    write_list(many_sites(1001));
    must("reload");
    EXPECT_EQ(router->show("circuits").size(), 1001) << "in two pages";
    EXPECT_TRUE(is_warned());
    send_to(address_of(999), 5);
    EXPECT_EQ(receive(*inbox, 5).size(), 5);
}

TEST_F(OperatingCircuits, SetAddsChangesAndRemovesThemUnderTraffic) {
    start(three_sites);
    write_list("a list that `set` does not read");
    expect_no_loss_during({"10.64.1.1", "10.64.2.1", "10.64.3.1"}, 0, [&] {
        EXPECT_THAT(must("set rome port=right to=10.64.3.0/24 rate=2Mbit"), HasSubstr("is added"));
        EXPECT_TRUE(eventually([&] { return circuit("rome")["tx_packets"] > 0; }));
        must("set rome parent=north policy=fifo");
        must("set right policy=ml");
        EXPECT_EQ(Json({circuit("rome")["policy"], circuit("oslo")["policy"]}),
                  Json({"fifo", "ml"}));
        EXPECT_EQ(router->command("set oslo rate=1Mbit to=10.64.2.0/24").status, 2);
        EXPECT_EQ(circuit("oslo")["rate"], 8'000'000);
        must("set oslo rate=1kbit");
        EXPECT_TRUE(eventually([&] { return circuit("oslo")["waiting"] > 0; }));
        must("set oslo rate=1Mbit");
        EXPECT_EQ(must("set oslo --remove"), "circuit oslo is removed\n");
    });
    EXPECT_EQ(router->show("circuits").size(), 3);
    write_list(three_sites);
    must("reload");
    EXPECT_THAT(must("show circuits"), AllOf(HasSubstr("oslo"), Not(HasSubstr("rome"))));
    EXPECT_TRUE(router->accounts_for_every_packet());
}

TEST_F(OperatingCircuits, SetMakesAndEndsTheCircuitOfAVlan) {
    start("", {.left = vlans_on("left", 1)});
    must("set vlan1 rate=3Mbit");
    must("set desk port=vlan1 to=10.5.0.1 rate=1Mbit");
    must("set vlan1 rate=5Mbit");
    EXPECT_EQ(Json({circuit("vlan1")["rate"], circuit("desk")["parent"]}),
              Json({5'000'000, "vlan1"}));
    EXPECT_THAT(must("show circuits left"), HasSubstr("\n  desk "));
    must("set vlan1 rate=none");
    EXPECT_EQ(circuit("vlan1")["name"], "desk");
}

TEST_F(OperatingCircuits, MetricsAreBoundedUpperLevelsFirstAndKeepNamesAsText) {
    start("zone,,,9Mbit\nc,zone,,1Mbit\n\"a \"\"b\"\"} \\ ø\",zone,,1Mbit\nyard,,,1Mbit\n",
          {.router = "metrics = 9464\nmetrics_circuits = 3"});
    const std::string metrics =
        net->middle.run("curl -sf --noproxy * http://127.0.0.1:9464/metrics").output;
    EXPECT_THAT(
        metrics,
        AllOf(HasSubstr(R"(_info{port="right",circuit="a \"b\"} \\ ø",parent="zone"} 1)"),
              HasSubstr(R"(_drops_total{port="right",circuit="zone",reason="over_share"} 0)"),
              HasSubstr("circuit=\"yard\""), Not(HasSubstr("circuit=\"c\"")),
              HasSubstr("\nhoplax_circuits_without_metrics 1\n")));
    const Ran checked = run(words("promtool check metrics"), nullptr, metrics);
    EXPECT_EQ(checked.status, 0) << checked.errors;
}

TEST_F(OperatingCircuits, ReservableOnACircuitAloneAdmitsAndRefusesStreams) {
    start("site,,10.0.2.2,300kbit\n");
    must("set site reservable=50%");
    const HostDaemon daemon(net->a);
    const auto sender = daemon.start(daemon.sending("10.0.2.2:9000"));
    EXPECT_THAT(run(daemon.sending("10.0.2.2:9001"), &net->a).errors,
                HasSubstr("has only 50.6 kbit/s left"));
    EXPECT_THAT(must("show streams"),
                AllOf(HasSubstr("right: site"), HasSubstr("right (circuit site)")));
    EXPECT_NEAR(number(circuit("site")["reserved"]), 99'400, 100);
    must("set site rate=100kbit");
    EXPECT_TRUE(comes_to_admit(*router, 0));
}

}  // namespace
}  // namespace hoplax::test
