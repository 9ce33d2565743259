#include "tests/support/testing.hpp"

namespace hoplax::test {
namespace {

TEST(LoadOptions, IsRefusedWithItsCauseBeforeAnyDeviceIsOpened) {
    const std::string device = "10.0.2.2:9000 --device af_packet:absent ";
    const std::string way = device + "--address 10.0.1.2/24 --gateway 10.0.1.1 ";
    const std::string model = way + "--model poisson ";
    for (const auto& [line, cause] : std::map<std::string, std::string>{
             {"10.0.2.2:9000", "name a device"},
             {"--receive-on net_null0", "name the receiver"},
             {"239.1.1.1:9000 --receive-on net_null0", "one host"},
             {"10.0.2.2:9000 --receive-on net_null0 --rate max", "--rate goes with --device"},
             {device + "--model poisson", "IPv4 --address"},
             {device + "--model poisson --address 10.0.1.2/24", "--gateway or --gateway-mac"},
             {device + "--model voice --address 10.0.1.2/24 --gateway 10.0.9.1", "not a neighbour"},
             {device + "--gateway-mac 01:00:5e:00:00:01", "not a host's MAC"},
             {way, "say what to send"},
             {way + "--scenario fast --flows 9", "change its keys with --set"},
             {way + "--scenario fast --set flow.calls.count=100000", "at most 100000 flows"},
             {way + "--scenario fast --set ipv6=true", "is IPv6"},
             {way + "--scenario fast --set since=rtp", "'s `since`; `sim` and `lab` do"},
             {way + "--scenario fast --set jitter=1ms", "'s `jitter`"},
             {way + "--scenario fast --from ib", "did you mean \"in\"?"},
             {model + "--address 10.0.3.2/24", "at most one of IPv4"},
             {model + "--flows 100001", "100000"},
             {model + "--rate fast", "5Mpps or max"},
             {model + "--interval 1ns", "try --rate max"},
             {model + "--warmup 10s", "must be shorter"},
             {model + "--search", "--search goes with --receive-on"},
             {model + "--receive-on net_null0 --policy hl", "--router-port"},
             {model + "--receive-on net_null0 --log l --log-flows voice", "no flow \"voice\""},
             {model + "--receive-on net_null0 --core 0 --receive-core 0", "not the sender's"},
             {model + "--core 999", "core 999"},
             {model, "there is no interface absent"}}) {
        const Ran ran = hoplax(words("load " + line));
        EXPECT_EQ(ran.status, 2) << line;
        EXPECT_THAT(ran.errors, HasSubstr(cause)) << line;
    }
}

}  // namespace
}  // namespace hoplax::test
