#include <fmt/ranges.h>

#include <numeric>

#include "tests/system/testbed.hpp"
#include "tests/system/trials.hpp"
#include "tools/lab/pings.hpp"
#include "tools/lab/task.hpp"
#include "tools/lab/tcp_load.hpp"

/// With a router's default settings, no flow ruins another. Each test prints what it measured, and
/// its margins allow for a machine that stalls.
namespace hoplax::test {
namespace {

struct DeadlineFlood {
    const char* name;
    Duration allowed;
    bool is_budget = false;
};

class BesideAFlood : public SystemTest,
                     public testing::WithParamInterface<std::tuple<DeadlineFlood, bool>> {};

INSTANTIATE_TEST_SUITE_P(Isolation, BesideAFlood,
                         testing::Combine(testing::Values(DeadlineFlood{"DueIn1ms", 1ms},
                                                          DeadlineFlood{"WithABudgetOf0", 0ms,
                                                                        true},
                                                          DeadlineFlood{"DueIn100ms", 100ms}),
                                          testing::Bool()),
                         [](const auto& test) {
                             return fmt::format("{}From{}Host", std::get<0>(test.param).name,
                                                std::get<1>(test.param) ? "Another" : "Its");
                         });

TEST_P(BesideAFlood, ACallIsOnTime) {
    const DeadlineFlood its = std::get<0>(GetParam());
    Testbed net({.right = "rate = '2Mbit'"});
    net.b.ip("address add 10.0.2.3/24 dev eth0");
    if (std::get<1>(GetParam())) {
        net.a.ip("address add 10.0.1.3/24 dev eth0\nroute add 10.0.2.3 via 10.0.1.1 src 10.0.1.3");
    }
    ASSERT_TRUE(eventually([&] { return net.a.pings("10.0.2.3"); }));
    const Inbox sink = net.b.listen(9);
    const Descriptor socket = net.a.udp_to("10.0.2.3:9");
    const std::jthread flood = steadily(2 * 2e6 / 8 / 1074, [&] {
        Option option = option_in(its.allowed, 1);
        option.budget = its.is_budget ? std::optional(Budget(0)) : std::nullopt;
        send_datagram(socket, Bytes(1000), option);
    });
    std::this_thread::sleep_for(1s);
    const double on_time = share_of_call_on_time(net.a, net.b, "10.0.2.2", 1);
    fmt::print("{:.0f}% of the call was on time\n", 100 * on_time);
    EXPECT_GT(on_time, 0.7);
    EXPECT_GT(net.router->dropped("over_share"), 100);
}

struct BesideUploads {
    /// In bits of payload a second.
    std::vector<double> rates;
    Pings::Result pings;
};

/// Measures for three seconds, after one to warm up.
BesideUploads ping_beside_uploads(const Testbed& net, int uploads) {
    const IpAddress to = ip("10.0.2.2");
    TcpLoad tcp;
    for (int i = 0; i < uploads; ++i) {
        tcp.connect(net.a, net.b, to, "cubic");
    }
    Task<std::vector<double>> uploading(
        [&](const std::stop_token& stop) { return tcp.run(1s, stop); });
    std::this_thread::sleep_for(1s);
    const Pings::Result pings = Pings(net.a, to, 3s).finish();
    const std::vector<double> rates = uploading.finish();
    fmt::print("pings: {} lost, median {} ms, longest {} ms; uploads: {:.0f} bit/s\n", pings.lost,
               pings.median(), pings.times.back(), fmt::join(rates, ", "));
    return {rates, pings};
}

using FairQueues = SystemTest;

TEST_F(FairQueues, APingAndTwoUploadsGetTheirShareBesideAFlood) {
    const Testbed net({.right = "rate = '4Mbit'"});
    const Inbox sink = net.b.listen(9);
    const Descriptor socket = net.a.udp_to("10.0.2.2:9");
    const std::jthread flood =
        steadily(6e6 / 8 / 1466, [&] { send_datagram(socket, Bytes(1400)); });
    const auto [rates, pings] = ping_beside_uploads(net, 2);
    EXPECT_EQ(pings.lost, 0);
    EXPECT_LT(pings.median(), 50);
    constexpr double fair_share = 4e6 / 3 * 1448 / 1538;
    EXPECT_THAT(rates, testing::Each(testing::Gt(fair_share / 2)));
}

TEST_F(FairQueues, APingLosesNothingBesideFourUploadsOnASlowLink) {
    const Testbed net({.right = "rate = '500kbit'"});
    const auto [rates, pings] = ping_beside_uploads(net, 4);
    EXPECT_EQ(pings.lost, 0);
    EXPECT_LT(pings.median(), 100) << "a full packet takes 25 ms";
    EXPECT_GT(std::accumulate(rates.begin(), rates.end(), 0.0), 250e3);
}

TEST_F(FairQueues, TcpWithEcnIsMarkedInsteadOfDropped) {
    Testbed net({.right = "rate = '4Mbit'"});
    net.a.sysctl("ipv4/tcp_ecn", 1);
    const auto [rates, pings] = ping_beside_uploads(net, 1);
    EXPECT_GT(rates.at(0), 2e6);
    const Json counted = Json::parse(net.b.run("nstat -asz --json IpExtInCEPkts").output);
    const std::uint64_t marked = counted["kernel"]["IpExtInCEPkts"];
    const std::uint64_t dropped = net.router->dropped("codel") + net.router->dropped("queue_full");
    fmt::print("{} packets were marked, and {} dropped\n", marked, dropped);
    EXPECT_GT(marked, 4 * dropped) << "only what TCP sends again after a stall cannot be marked";
}

}  // namespace
}  // namespace hoplax::test
