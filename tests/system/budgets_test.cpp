#include "ipopt/hoplax.h"
#include "tests/system/chain.hpp"
#include "tests/system/real_time.hpp"

namespace hoplax::test {
namespace {

using RealBudgets = SystemTest;

TEST_F(RealBudgets, AgreeWithTheDelayAcrossFiveRoutersWhoseClocksAreWrong) {
    const Json runs = runs_of_a_slow_tandem(
        words("--timing budget --compare --set discard=expired --set deadline=2s "
              "--set link_delay=1us --set clock_offset_spread=5s --set clock_drift_spread=100"));
    const Json& longest = runs[0]["flows"][3];
    EXPECT_LT(number(runs[0]["total"]["missed"]), 0.02);
    EXPECT_GT(longest["in_routers_ms"]["min"], 39.9) << "four links take 10 ms each";
    EXPECT_NEAR(number(longest["in_routers_ms"]["p50"]), number(longest["delay_ms"]["p50"]), 20);
    EXPECT_NEAR(number(longest["delay_ms"]["p50"]) / number(runs[1]["flows"][3]["delay_ms"]["p50"]),
                1, 0.5);
}

TEST_F(RealBudgets, OutliveAWrongClockThatRuinsDeadlines) {
    Testbed net({.router = "clock_offset = '+3s'"});
    const auto lost_with = [&](const std::string& timing) {
        const Scratch scratch;
        Process receiver(words(fmt::format("{} recv --port 9000 --log {}", built("hoplax"),
                                           scratch.file("log"))),
                         &net.b);
        EXPECT_TRUE(comes_to_say(receiver, "listening"));
        hoplax(words("send 10.0.2.2:9000 --model constant --duration 1s --deadline 2s "
                     "--discard-expired --no-probes --hops 1 --timing " +
                     timing),
               &net.a);
        receiver.stop();
        return hoplax_json({"report", scratch.file("log")})["runs"][0]["total"];
    };
    EXPECT_EQ(lost_with("deadline")["lost"], 50);
    const Json by_budget = lost_with("budget");
    EXPECT_EQ(by_budget["missed"], 0);
    EXPECT_EQ(by_budget["judged_by"], "budgets");
    EXPECT_EQ(by_budget["queueing_ms"], by_budget["in_routers_ms"]);
}

TEST_F(RealBudgets, ShowAtWhichRouterProbesWait) {
    Chain chain({Chain::Keys{}, std::nullopt, Chain::Keys{.right = "link_delay = '2s'"},
                 Chain::Keys{.right = "link_delay = '300ms'"}});
    const Ran ran =
        hoplax(words("hops --waits --count 3 --deadline 10s --json " + Chain::address_of(5)),
               &chain.nodes[0]);
    ASSERT_EQ(ran.status, 0) << ran.errors;
    const Json stations = Json::parse(ran.output)["waits"];
    ASSERT_EQ(stations.size(), 5);
    const std::array waits{0, 0, 2000, 300};
    for (std::size_t i = 0; i < waits.size(); ++i) {
        EXPECT_EQ(stations[i]["address"], Chain::address_of(i + 1));
        EXPECT_NEAR(number(stations[i]["wait_ms"]), waits[i], 100) << i;
    }
    EXPECT_EQ(chain.routers.at(3).command("set right strip=true").status, 0);
    EXPECT_THAT(
        hoplax({"hops", Chain::address_of(5), "--waits", "--count", "2", "--interval", "1s"},
               &chain.nodes[0])
            .errors,
        HasSubstr("reach hop 4 without their budget"));
}

TEST_F(RealBudgets, PayForTheTimeThatLinuxTakesToFindANeighbour) {
    Testbed net({});
    Inbox inbox = net.b.listen(9000);
    const Descriptor socket = net.a.udp_to("10.0.2.3:9000");
    const WallTime start = wall_now();
    ASSERT_TRUE(send_datagram(socket, Bytes(100, 7), Option{.hops = Hops(1), .budget = 10s}));
    std::this_thread::sleep_for(500ms);  // so that only the second ARP request is answered
    net.b.ip("address add 10.0.2.3/24 dev eth0");
    const Received got = receive(inbox, 1).at(0);
    const double took = in_seconds(got.time - start);
    EXPECT_GT(took, 0.5);
    EXPECT_NEAR(10 - in_seconds(got.option.value().budget.value()), took, 0.3);
}

TEST_F(RealBudgets, PassThroughTheLibraryWhoseOlderCallsSeeOnlyDeadlines) {
    const Host host;
    const Descriptor socket = host.inside([] { return udp_socket(); });
    ASSERT_EQ(bind_to(socket.get(), Endpoint::parse("127.0.0.1:9000")), 0);
    ASSERT_EQ(hoplax_receive_options(socket.get()), 0);
    const auto self = load<sockaddr_in>(local_endpoint(socket.get()).socket_address().get());
    const auto send = [&](hoplax_timed_option option) {
        return hoplax_sendto_timed(socket.get(), "x", 1, &self, &option);
    };
    char byte = 0;
    hoplax_timed_option timed{};
    ASSERT_EQ(send({HOPLAX_BUDGET, 25'000'999, 4, HOPLAX_DISCARDABLE}), 1);
    ASSERT_EQ(hoplax_recvfrom_timed(socket.get(), &byte, 1, nullptr, &timed), 1);
    EXPECT_EQ(std::tuple(timed.timing, timed.time_ns, timed.hops, timed.flags),
              std::tuple(HOPLAX_BUDGET, 25'000'000, 4, HOPLAX_DISCARDABLE));

    hoplax_option older{};
    int has_option = 1;
    ASSERT_EQ(send({HOPLAX_BUDGET, 1'000'000, 4, 0}), 1);
    ASSERT_EQ(hoplax_recvfrom(socket.get(), &byte, 1, nullptr, &older, &has_option), 1);
    EXPECT_EQ(has_option, 0);
    EXPECT_EQ(send({HOPLAX_BUDGET, Duration(1h).count(), 4, 0}), -1);
    EXPECT_EQ(errno, EINVAL);
}

}  // namespace
}  // namespace hoplax::test
