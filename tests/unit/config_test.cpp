#include "control/config/config.hpp"

#include <fmt/format.h>

#include "tests/support/testing.hpp"
#include "text/toml.hpp"

namespace hoplax::test {
namespace {

const std::string one_port =
    "[[port]]\nname = \"lan\"\ndevice = \"af_packet:eth1\"\naddresses = [\"192.0.2.1/24\"]\n";

std::string config_error(const std::string& text) {
    return error_of([&] { read_config(parse_toml(text, "r.toml")); });
}

TEST(Config, TheExampleIsValid) {
    const Config config = read_config(load_toml(in_source("examples/router.toml")));
    ASSERT_EQ(config.ports.size(), 2);
    EXPECT_TRUE(config.ports[0].rate_is_auto);
    EXPECT_EQ(config.ports[1].queue.rate, Rate{95'000'000});
    EXPECT_EQ(config.routes.at(0).port, "uplink");
}

TEST(Config, AVlanOrARouteThatCannotWorkIsRefusedWithItsCause) {
    const std::string vlan = "[[port]]\nname = 'v'\nparent = 'lan'\n";
    const std::string route = "[[route]]\nto = '2001:db8::/32'\n";
    for (const auto& [text, cause] : std::map<std::string, std::string>{
             {vlan, "vlan"},
             {vlan + "vlan = 0", "from 1 to 4094"},
             {vlan + "vlan = 1\ncore = 1", "the parent's key"},
             {vlan + "vlan = 1\npolicy = 'fifo'", "unless it has a `rate`"},
             {vlan + "vlan = 1\nvlan_priority = 8", "from 0 to 7"},
             {vlan + "vlan = 1\nmtu = 1200\naddresses = ['fd00::1/64']", "at least 1280"},
             {vlan + "vlan = 1\n[[port]]\nname = 'w'\nparent = 'lan'\nvlan = 1",
              "v has this VLAN already"},
             {vlan + "vlan = 1\n[[port]]\nname = 'w'\nparent = 'v'\nvlan = 2", "with a device"},
             {vlan + "vlan = 1\naddresses = ['fd00::1']", "such as fd00::1/64"},
             {vlan + "vlan = 1\naddresses = ['ff02::1/64']", "cannot have"},
             {route + "via = 'fe80::1'", "which `port`"},
             {route + "via = '192.0.2.2'", "IPv6 address"},
             {route + "via = 'fd00::2'", "not a neighbour"},
             {"[[multicast]]\ngroup = '224.0.0.5'", "not a group that routers forward"},
             {"[[multicast]]\ngroup = 'ff05::1'\nsource = '192.0.2.9'", "IPv6 address"},
             {"[[multicast]]\ngroup = '239.1.1.1'\nfrom = 'lan'\nto = ['lan']",
              "where the packets come from"},
             {"[[multicast]]\ngroup = '239.1.1.1'\nfrom = 'lan'\nto = []", "1 to 64 ports"},
             {"[[multicast]]\ngroup = 'ff05::1'\nsource = 'fe80::1'", "a host's IPv6 address"},
             {"[[route]]\nto = 'ff05::/16'", "[[multicast]]"},
             {"vlan_priority = 5", "a [[port]] of its own"},
             {"[[drop]]\nport = 'lan'\nfilter = 'vlan 10 or udp port 23'", "the VLAN's own `port`"},
             {"[router]\nipv6_option = 0x5e", "\"0x5e\" cannot be the option's type"}}) {
        EXPECT_THAT(config_error(one_port + text), HasSubstr(cause));
    }
    EXPECT_EQ(config_error(vlan + "vlan = 1\n" + one_port), "") << "its parent may come later";
}

TEST(Config, AnUnknownKeyGetsASuggestion) {
    EXPECT_EQ(config_error(one_port + "polcy = \"hl\""),
              "r.toml:5: unknown key \"polcy\" in port; did you mean \"policy\"?");
    EXPECT_THAT(config_error("[[port]]\nname = \"a\"\ndevcie = \"net_null0\""),
                HasSubstr("did you mean \"device\""));
    EXPECT_THAT(config_error("[ruoter]"), HasSubstr("did you mean \"router\""));
}

TEST(Config, ABadValueIsRefusedWithItsLineAndCause) {
    const std::map<std::string, std::string> causes{
        {"rate = 10", "write it with a unit"},
        {"rate = 10Mbit", "double quotes"},
        {"rate = \u201c10Mbit\u201d", "straight quotes"},
        {"rate = \"10MB/s\"", "is not a rate"},
        {"rate = \"0Mbit\"", "from 1kbit"},
        {"hop_time = \"-1ms\"", "from 0s"},
        {"limit = 0", "from 1 to 1000000"},
        {"limit = 2.5", "whole number"},
        {"limit = [1]", "not a list"},
        {"best_effort_share = nan", "from 0 to 1"},
        {"policy = \"edf\"", "hl, ml, fifo"},
        {"edge = \"maybe\"", "neither true nor false"},
        {"mtu = 9001", "to 9000"},
        {"policy = \"fifo+\"", "for the simulator only"},
        {"discard = \"age\"", "for the simulator only"},
        {"discard = \"wait\"", "needs the key max_wait"},
        {"trim_above = [\"2ms\", \"1ms\"]", "rising order"},
    };
    for (const auto& [line, cause] : causes) {
        EXPECT_THAT(config_error(one_port + line), AllOf(HasSubstr("r.toml:5:"), HasSubstr(cause)));
    }
}

TEST(Config, ClashesAreRefused) {
    EXPECT_THAT(config_error(one_port + one_port), HasSubstr("r.toml:6: name: \"lan\" is taken"));
    EXPECT_THAT(config_error(one_port + "[[port]]\nname = \"b\"\ndevice = \"af_xdp:eth1\""),
                HasSubstr("taken by port lan"));
    EXPECT_THAT(config_error(one_port + "[[route]]\nto = \"default\"\nvia = \"10.0.0.1\""),
                HasSubstr("not a neighbour"));
    EXPECT_THAT(config_error(one_port + "[[route]]\nto = \"10.0.0.1/8\"\nvia = \"192.0.2.2\""),
                HasSubstr("10.0.0.0/8?"));
}

TEST(Config, ReadsTheSameHoweverItWasSaved) {
    const Scratch scratch;
    std::string windows = "\xef\xbb\xbf# caf\xe9\r\n";
    std::string utf16 = "\xff\xfe";
    for (const char c : one_port) {
        windows += c == '\n' ? "\r\n" : std::string(1, c);
        utf16 += {c, '\0'};
    }
    for (const std::string& text : {windows, utf16, one_port.substr(0, one_port.size() - 1)}) {
        EXPECT_EQ(read_config(load_toml(scratch.write("r.toml", text)))
                      .ports.at(0)
                      .addresses.at(0)
                      .text(),
                  "192.0.2.1/24");
    }
}

TEST(Config, CheckExitsWithTwoOnAFault) {
    const Scratch scratch;
    EXPECT_EQ(
        run({built("hoplaxd"), "--config", scratch.write("good.toml", one_port), "--check"}).status,
        0);
    const Ran bad =
        run({built("hoplaxd"), "--config", scratch.write("bad.toml", one_port + "x ="), "--check"});
    EXPECT_EQ(bad.status, 2);
    EXPECT_THAT(bad.errors, HasSubstr("bad.toml:5"));
}

TEST(Config, DscpClassesThatAreWrongAreRefusedWithTheirCause) {
    for (const auto& [value, cause] : std::map<std::string, std::string>{
             {"[['EF'],\n[0, 46]]", "r.toml:6: dscp_classes: 46 is given twice"},
             {"[['CS0', 'DF']]", "DF (0) is given twice"},
             {"[['AF44']]", "\"AF44\" is not a DSCP"},
             {"[[64]]", "\"64\" is not a DSCP"},
             {"'rfc4549'", "\"rfc4594\""},
             {"[['EF'], []]", "at least one code point"},
             {"[[['EF']]]", "not a list"},
             {"{ef = 1}", "not a table"}}) {
        EXPECT_THAT(config_error(one_port + "dscp_classes = " + value), HasSubstr(cause));
    }
}

}  // namespace
}  // namespace hoplax::test
