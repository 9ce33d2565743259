#include "tests/system/testbed.hpp"

namespace hoplax::test {

void SystemTest::SetUp() {
    const std::string obstacle = error_of([] { const NetNamespace trial; });
    if (!obstacle.empty()) {
        ASSERT_EQ(std::getenv("CI"), nullptr) << obstacle;  // NOLINT(concurrency-mt-unsafe)
        GTEST_SKIP() << obstacle;
    }
}

testing::AssertionResult comes_to_say(const Process& program, std::string_view text) {
    if (eventually([&] { return program.errors().find(text) != std::string::npos; })) {
        return testing::AssertionSuccess();
    }
    return testing::AssertionFailure() << "it has said only:\n" << program.errors();
}

Json TestRouter::port(const std::string& name) {
    const Json ports = show("ports");
    return *std::ranges::find_if(ports, [&](const Json& one) { return one["name"] == name; });
}

double TestRouter::slow_packets(const std::string& name) {
    const Json one = port(name);
    const Json& reasons = one["to_linux_by_reason"];
    return number(one["to_linux"]) - number(reasons["arp"]) - number(reasons["control"]);
}

std::uint64_t TestRouter::dropped(std::string_view reason) {
    std::uint64_t packets = 0;
    for (const Json& drop : show("drops")) {
        packets += drop["reason"] == reason ? drop["packets"].get<std::uint64_t>() : 0;
    }
    return packets;
}

Json TestRouter::route(const std::string& prefix) {
    const Json routes = show("routes");
    const auto found =
        std::ranges::find_if(routes, [&](const Json& one) { return one["to"] == prefix; });
    return found == routes.end() ? Json() : *found;
}

Ran TestRouter::command(const std::string& line) const {
    return hoplax(words(line + " --socket " + socket()));
}

testing::AssertionResult TestRouter::comes_to_warn(std::string_view text) {
    return comes_to_say(process(), text);
}

bool TestRouter::accounts_for_every_packet() {
    return eventually([this] {
        double balance = 0;
        for (const Json& one : show("ports")) {
            balance += number(one["rx_packets"]) + number(one["from_linux"]) +
                       number(one["copies"]) - number(one["tx_packets"]) - number(one["to_linux"]) -
                       number(one["dropped"]) - number(one["waiting"]);
        }
        return balance == 0;
    });
}

std::string port_config(std::string_view name, std::string_view device, std::string_view address,
                        std::string_view second_address) {
    return fmt::format("\n[[port]]\nname = '{}'\ndevice = '{}'\naddresses = ['{}'{}]\n", name,
                       device, address,
                       second_address.empty() ? "" : fmt::format(", '{}'", second_address));
}

std::string vlans_on(std::string_view parent, int count) {
    std::string config;
    for (int id = 1; id <= count; ++id) {
        config +=
            fmt::format("\n[[port]]\nname = 'vlan{0}'\nparent = '{1}'\nvlan = {0}\n", id, parent);
    }
    return config;
}

std::string Testbed::Plan::config() const {
    return router +
           port_config("left", driver + ":wa", "10.0.1.1/24", with_ipv6 ? "fd00:1::1/64" : "") +
           left +
           port_config("right", driver + ":wb", "10.0.2.1/24", with_ipv6 ? "fd00:2::1/64" : "") +
           right;
}

Testbed::Testbed(const Plan& plan) {
    attach(a, "wa", 1);
    attach(b, "wb", 2);
    router.emplace(middle, plan.config(), plan.wrapper).wait_until_ready(2);
    EXPECT_TRUE(eventually([this] { return a.pings("10.0.2.2"); })) << router->process().errors();
    if (plan.with_ipv6) {
        a.join_ipv6("eth0", 1);
        b.join_ipv6("eth0", 2);
        EXPECT_TRUE(eventually([this] { return a.pings("fd00:2::2"); }))
            << router->process().errors();
    }
}

void Testbed::attach(const Host& host, const std::string& interface, int network) const {
    join(host, "eth0", middle, interface);
    host.join_ipv4("eth0", network);
}

}  // namespace hoplax::test
