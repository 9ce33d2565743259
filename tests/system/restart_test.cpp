#include "tests/system/testbed.hpp"

namespace hoplax::test {
namespace {

/// Someone else has given the twin `right` an address and a route.
struct Restart : SystemTest {
    void SetUp() override {
        SystemTest::SetUp();
        if (!IsSkipped() && !HasFatalFailure()) {
            net.emplace(Testbed::Plan{.right = "[[route]]\nto = '20.0.0.0/8'\nvia = '10.0.2.2'"});
            net->b.ip("address add 172.16.0.1/32 dev lo");
            net->middle.ip(
                "address add 10.0.2.77/24 dev right\nroute add 172.16.0.0/16 via 10.0.2.2");
        }
    }

    void start_with(const std::string& config) {
        net->router->write_config(config);
        net->router->restart();
        net->router->wait_until_ready(2);
    }

    void expect_theirs_kept() {
        EXPECT_TRUE(eventually([&] { return net->a.pings("172.16.0.1"); }, 5s));
        EXPECT_TRUE(net->a.pings("10.0.2.77"));
        EXPECT_EQ(net->router->route("172.16.0.0/16")["action"], "forward");
    }

    std::string linux_has() const {
        return net->middle.run("ip address").output + net->middle.run("ip route").output;
    }

    std::optional<Testbed> net;
};

TEST_F(Restart, AfterAKillWhatOthersAddedIsThereAndWhatIsNoLongerConfiguredIsNot) {
    net->router->process().stop(SIGKILL);
    start_with(port_config("inside", "af_packet:wa", "10.0.1.1/24") +
               port_config("right", "af_packet:wb", "10.0.2.3/24"));
    net->b.ip("route replace default via 10.0.2.3");
    expect_theirs_kept();
    EXPECT_THAT(linux_has(), AllOf(Not(HasSubstr("left")), Not(HasSubstr("10.0.2.1/")),
                                   Not(HasSubstr("20.0.0.0"))));
    EXPECT_EQ(net->router->process().stop(), 0);
    EXPECT_THAT(linux_has(), Not(HasSubstr("right"))) << "a clean stop takes them away";
}

TEST_F(Restart, KeepTwinsCarriesThemOverACleanStopAndAStartThatFails) {
    const Testbed::Plan plan{.router = "keep_twins = true"};
    net->router->write_config(plan.config());
    ASSERT_EQ(net->router->command("reload").status, 0);
    EXPECT_EQ(net->router->process().stop(), 0);

    // This one fails after it has taken the twins over: the MTU is too great for af_xdp.
    net->router->write_config(plan.config() +
                              "[[port]]\nname = 'third'\ndevice = 'af_xdp:wc'\nmtu = 9000");
    net->middle.ip("link add wc type veth");
    net->router->restart();
    EXPECT_NE(net->router->process().wait(30s).value_or(0), 0);
    EXPECT_THAT(linux_has(), Not(HasSubstr("third")));

    start_with(plan.config());
    expect_theirs_kept();
}

TEST_F(Restart, ADaemonOnAnotherSocketCannotTakeATwinThatIsInUse) {
    TestRouter second(net->middle, "[[port]]\nname = 'right'\ndevice = 'net_null0'");
    EXPECT_EQ(second.process().wait(30s), 2);
    EXPECT_THAT(second.process().errors(), HasSubstr("has an interface right already"));
    expect_theirs_kept();
}

}  // namespace
}  // namespace hoplax::test
