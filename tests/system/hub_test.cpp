#include <filesystem>

#include "tests/support/wiretap.hpp"
#include "tests/system/testbed.hpp"
#include "tools/hub/shapers.hpp"
#include "tools/hub/trial.hpp"

/// Circuits, under real traffic. The margins allow for a machine that stalls.
namespace hoplax::test {
namespace {

using Hub = SystemTest;

TEST_F(Hub, EachBranchsCallPassesItsDownloadsAndTheyFillItsLine) {
    const Testbed net({.right = hub::circuit_tables("left", "right")});
    const hub::Trial trial = hub::run_trial("hoplax", net.a, hub::Branches(net.b), {3s, 1s});
    SCOPED_TRACE(hub::table_of({&trial, 1}));
    for (auto line = hub::lines.begin(); const hub::BranchResult& branch : trial.branches) {
        const auto rate = static_cast<double>(line++->shaped_rate().bits_per_second);
        EXPECT_EQ(branch.call.received, 150);
        EXPECT_LT(branch.call.delay.value().at.at(p50), 20) << "the line alone holds 300 ms";
        EXPECT_GT(branch.downloads(), 0.5 * rate);
        EXPECT_LT(branch.downloads(), 1.2 * rate);
        EXPECT_EQ(branch.pings.lost, 0);
    }
}

TEST_F(Hub, TheDemoShowsThatOnlyAPlainFifoRuinsTheCallsAndLeavesNothingBehind) {
    const Scratch scratch;
    const Ran ran = run(words(fmt::format("env TMPDIR={} {} --duration 1s --warmup 1s",
                                          scratch.path(), built("hub-demo"))));
    ASSERT_EQ(ran.status, 0) << ran.errors;
    const auto missed = [&](std::string_view label) {
        return std::stoi(ran.output.substr(ran.output.find(label) + label.size()));
    };
    EXPECT_LT(missed("Of 150 call packets, "), 75) << ran.output;
    EXPECT_LT(missed("with hoplax, "), 75) << ran.output;
    EXPECT_GT(missed("with HTB and "), 100) << ran.output;
    EXPECT_TRUE(std::filesystem::is_empty(scratch.path()));
}

TEST_F(Hub, TheLabRunsAScenariosCircuitsAsTheSimulatorDoes) {
    const Json runs = hoplax_json(words("lab " + in_source("examples/hub.toml") +
                                        " --duration 4s --warmup 1s --set limit=20 --compare "
                                        "--set rate=400kbit --set link.hub-carrier.rate=10Mbit "
                                        "--set link.hub-narvik.min_rate=300kbit --set count=1 "
                                        "--set source.interval=20ms"))["runs"];
    for (std::size_t flow = 0; flow < 6; ++flow) {
        const double simulated = number(runs[1]["flows"][flow]["received"]);
        EXPECT_NEAR(number(runs[0]["flows"][flow]["received"]), simulated, 5 + simulated / 5)
            << runs[0]["flows"][flow]["flow"];
    }
}

TEST_F(Hub, TheLabAdmitsAStreamOnlyIfItsCircuitsParentHasRoomToo) {
    const Scratch scratch;
    const std::string file = scratch.write("streams.toml", R"(duration = "2s"
        link = [{ from = "a", to = "b", rate = "10Mbit" },
                { from = "a", to = "n", parent = "a>b", rate = "3Mbit", reservable = "1.4Mbit" },
                { from = "a", to = "x", parent = "a>n", rate = "2Mbit", reservable = "900kbit" },
                { from = "a", to = "y", parent = "a>n", rate = "2Mbit" }]
        flow = [{ to = "x" }, { to = "y" }]
        flow_defaults = { from = "a", count = 3, reserve = true, deadline = "1s", ip_size = 1000, source = { model = "constant" } })");
    const Json runs = hoplax_json({"lab", file, "--compare"})["runs"];
    for (const Json& one : runs) {
        EXPECT_EQ(number(one["calls"][0]["refused"]) + number(one["calls"][1]["refused"]), 3)
            << one["calls"];
    }
}

/// Keys for a circuit that takes a second over the packets of `send_burst`.
constexpr std::string_view a_burst_a_second = "rate = '420kbit'\ncatch_up = '1s'\n";
constexpr std::size_t packets_in_burst = 51;

void send_burst(const Host& from, std::string_view to) {
    const Descriptor socket = from.udp_to(to);
    for (std::size_t i = 0; i < packets_in_burst; ++i) {
        send_datagram(socket, Bytes(970));
    }
}

/// From its first packet to its last.
double seconds_for_burst(const Testbed& net, std::string_view address) {
    Inbox inbox = net.b.inside([] { return Inbox({IpAddress::any(Family::ipv6), 9000}); });
    send_burst(net.a, fmt::format("{}:9000", address));
    const std::vector<Received> got = receive(inbox, packets_in_burst);
    EXPECT_EQ(got.size(), packets_in_burst);
    return in_seconds(got.at(got.size() - 1).time - got.front().time);
}

using RealCircuits = SystemTest;

TEST_F(RealCircuits, TakeIpv6ByItsDestinationAndEitherFamilyByItsSource) {
    const auto circuit = [](std::string_view name, std::string_view match) {
        return fmt::format("[[circuit]]\nname = '{}'\nport = 'right'\n{}\n{}", name, match,
                           a_burst_a_second);
    };
    Testbed net({.right = "best_effort_aqm = 'none'\n" + circuit("down", "to = 'fd00:2::3/128'") +
                          circuit("up", "from = ['10.0.1.4/32', 'fd00:1::4/128']"),
                 .with_ipv6 = true});
    net.b.ip(
        "address add fd00:2::3/64 dev eth0 nodad\naddress add fd00:2::4/64 dev eth0 nodad\n"
        "address add 10.0.2.4/24 dev eth0");
    net.a.ip(
        "address add 10.0.1.4/24 dev eth0\nroute add 10.0.2.4 via 10.0.1.1 src 10.0.1.4\n"
        "address add fd00:1::4/64 dev eth0 nodad preferred_lft 0\n"
        "route add fd00:2::4 via fd00:1::1 src fd00:1::4");
    for (const auto* address : {"fd00:2::3", "10.0.2.4", "fd00:2::4"}) {
        ASSERT_TRUE(eventually([&] { return net.a.pings(address); })) << address;
    }
    for (const auto* address : {"[fd00:2::3]", "10.0.2.4", "[fd00:2::4]"}) {
        EXPECT_NEAR(seconds_for_burst(net, address), 1, 0.45) << address;
    }
    for (const auto* address : {"[fd00:2::2]", "10.0.2.2"}) {
        EXPECT_LT(seconds_for_burst(net, address), 0.5) << address;
    }
    const Json circuits = net.router->show("circuits");
    EXPECT_NEAR(number(circuits[0]["tx_packets"]), packets_in_burst, 10);
    EXPECT_NEAR(number(circuits[1]["tx_packets"]), 2 * packets_in_burst, 10);
    EXPECT_TRUE(net.router->accounts_for_every_packet());
}

TEST_F(RealCircuits, AVlanWithARateIsOneAndItsPortIsNotHeldUp) {
    Testbed net({.right = fmt::format("best_effort_aqm = 'none'\n[[port]]\nname = 'guests'\n"
                                      "parent = 'right'\nvlan = 10\naddresses = '10.0.10.1/24'\n{}",
                                      a_burst_a_second)});
    net.middle.ip("neighbour add 10.0.10.2 lladdr 02:00:00:00:10:02 dev guests");
    Wiretap wire(net.b, "eth0");
    const WallTime start = wall_now();
    send_burst(net.a, "10.0.10.2:9");
    EXPECT_LT(seconds_for_burst(net, "10.0.2.2"), 0.5);
    std::size_t tagged = 0;
    EXPECT_TRUE(eventually([&] {
        tagged += std::ranges::count_if(wire.take(1ms), [](const Bytes& frame) {
            return frame.size() > 1000 && load_be32(&frame[12]) == 0x8100'000a;
        });
        return tagged == packets_in_burst;
    })) << tagged;
    EXPECT_GT(in_seconds(wall_now() - start), 0.9);
    EXPECT_EQ(net.router->show("circuits")[0]["name"], "guests");
}

}  // namespace
}  // namespace hoplax::test
